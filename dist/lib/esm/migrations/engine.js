export const ENGINES = ['mysql', 'mariadb', 'postgres', 'dsql'];
export const NAMINGS = ['sequential', 'goose'];
export function familyOf(engine) {
    return engine === 'mysql' || engine === 'mariadb' ? 'mysql' : 'postgres';
}
