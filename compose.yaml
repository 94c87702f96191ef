# One ColumnStore node beside cs-export. Untried: written from the README of the mariadb/columnstore image
# (github.com/mariadb-corporation/mariadb-columnstore-docker), and not run through a Docker engine.
#
#   docker compose up -d mcs1
#   docker compose exec mcs1 provision mcs1        # once
#   docker compose run --rm cs-export load orders.csv
#
# COLUMNSTORE_PASSWORD replaces the image's default password, and DATA the folder that files are read from.

services:
  mcs1:
    image: mariadb/columnstore
    hostname: mcs1
    container_name: mcs1
    shm_size: 512m
    environment:
      PM1: mcs1
      ADMIN_USER: admin
      ADMIN_PASS: &password ${COLUMNSTORE_PASSWORD:-C0lumnStore!}
    ports:
      - 127.0.0.1:3307:3306

  cs-export:
    build: .
    # Only `docker compose run` starts it.
    profiles: [cli]
    depends_on: [mcs1]
    environment:
      CS_EXPORT_URL: mariadb://admin@mcs1/demo
      CS_EXPORT_PASSWORD: *password
    volumes:
      - ${DATA:-./fixtures}:/data:ro
