FROM 123456789012.dkr.ecr.us-east-1.amazonaws.com/db-migrate:stable
COPY sql /app/sql
