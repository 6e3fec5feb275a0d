-- +goose Up
-- +goose ENVSUB ON
CREATE USER '${APP_USER_PREFIX}reporting'@'%' IDENTIFIED WITH AWSAuthenticationPlugin AS 'RDS' REQUIRE SSL;
-- Reports need no e-mail addresses.
GRANT SELECT (id, total_cents, created_at) ON `${DATABASE}`.invoices TO '${APP_USER_PREFIX}reporting'@'%';
GRANT SELECT ON `${DATABASE}`.refunds TO '${APP_USER_PREFIX}reporting'@'%';

-- +goose Down
DROP USER '${APP_USER_PREFIX}reporting'@'%';
