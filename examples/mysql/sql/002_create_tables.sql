-- +goose Up
CREATE TABLE invoices (
  id BIGINT AUTO_INCREMENT PRIMARY KEY,
  customer_email VARCHAR(255) NOT NULL,
  total_cents BIGINT NOT NULL,
  created_at TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE TABLE refunds (
  id BIGINT AUTO_INCREMENT PRIMARY KEY,
  invoice_id BIGINT NOT NULL,
  amount_cents BIGINT NOT NULL,
  FOREIGN KEY (invoice_id) REFERENCES invoices (id)
);

-- +goose Down
DROP TABLE refunds;
DROP TABLE invoices;
