// Writes the JSON Schema for editors from the schema that the product checks with.
import fs from 'node:fs';
import { toJsonSchema } from '@valibot/to-json-schema';
import { configSchema } from '../src/migrations/config-schema.ts';

export function jsonSchema() {
  const schema = toJsonSchema(configSchema, {
    ignoreActions: ['not_values'],
    // The product reads every scalar as text. An editor's YAML parser does not.
    overrideAction: ({ valibotAction, jsonSchema }) =>
      valibotAction.metadata?.number
        ? { ...jsonSchema, number: undefined, type: ['string', 'number', 'boolean'] }
        : undefined,
  });
  return { title: 'db-migrate.yaml', ...schema };
}

if (import.meta.main) {
  fs.writeFileSync(
    new URL('../schema/db-migrate.schema.json', import.meta.url),
    `${JSON.stringify(jsonSchema(), null, 2)}\n`,
  );
}
