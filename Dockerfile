#   docker build -t cs-export .
#   docker run --rm -v "$PWD:/data:ro" -e CS_EXPORT_URL cs-export load orders.csv
#
# Any Debian image with Node, npm and a user `node` will do as the base.
ARG BASE=node:22-bookworm-slim

FROM ${BASE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY bin bin
COPY scripts/bundle.js scripts/code-cache.js scripts/
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM ${BASE}
# These unpack what is too large for the built-in decoders.
RUN apt-get update && apt-get install --yes --no-install-recommends xz-utils zstd && rm -rf /var/lib/apt/lists/*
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
