-- +goose Up
-- +goose ENVSUB ON
CREATE ROLE ${APP_USER_PREFIX}reporting LOGIN;
GRANT rds_iam, ${APP_USER_PREFIX}readers TO ${APP_USER_PREFIX}reporting;

-- +goose Down
DROP ROLE ${APP_USER_PREFIX}reporting;
