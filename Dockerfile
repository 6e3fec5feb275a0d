# The base image of every schema repo, whose whole Dockerfile is:
#
#   FROM <registry>/db-migrate:stable
#   COPY sql /app/sql
#
# There is no RUN here, so one machine builds amd64 and arm64 with no emulation.
ARG NODE_IMAGE=node:24-alpine
FROM ${NODE_IMAGE}

LABEL org.opencontainers.image.title="db-migrate" \
      org.opencontainers.image.description="Applies reviewed SQL migrations to RDS and Aurora DSQL" \
      org.opencontainers.image.licenses="MIT"

# The command must stand beside the bundle's other files, which it loads by relative path.
COPY --chmod=755 dist/cli/ /opt/db-migrate/
COPY --chmod=755 dist/cli/index.js /opt/db-migrate/db-migrate
ENV PATH=/opt/db-migrate:${PATH}

WORKDIR /app
# By number, so that Kubernetes can check runAsNonRoot.
USER 1000:1000
ENTRYPOINT ["db-migrate"]
CMD ["--help"]
