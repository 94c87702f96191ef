# Untried: this file has not been run through a Docker engine.
#
#   docker build -t cs-export .
#   docker run --rm -v "$PWD:/data:ro" -e CS_EXPORT_URL cs-export load orders.csv

FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts/bundle.js scripts/
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json LICENSE ./
COPY bin bin
RUN install -d -o node -g node /data
USER node
WORKDIR /data
ENTRYPOINT ["node", "/app/bin/cs-export.cjs"]
CMD ["--help"]
