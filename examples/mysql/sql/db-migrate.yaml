engine: mysql
database: orders
environments:
  development: { infra-prefix: dev, user-prefix: dev_ }
  staging: { infra-prefix: staging, user-prefix: stg_ }
  production: { infra-prefix: prod, user-prefix: prod_ }
