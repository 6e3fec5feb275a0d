/** Tells one password from another without keeping it. Few histories hold any, so crypto loads only then. */
export function fingerprintOf(password: string): string {
  return process.getBuiltinModule('node:crypto').hash('sha256', password);
}
