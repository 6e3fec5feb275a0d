// Reads the settings that arrive as text, from a URL or from the environment.
import { UsageError } from '../errors.js';
import { ENGINES } from '../migrations/engine.js';
/** RDS's own names, as its API and its secrets give them. */
const ENGINE_ALIASES = new Map([
    ['postgresql', 'postgres'],
    ['aurora-postgresql', 'postgres'],
    ['aurora-mysql', 'mysql'],
]);
export function readEngine(name, value) {
    const text = String(value).toLowerCase();
    const engine = ENGINES.find((known) => known === text) ?? ENGINE_ALIASES.get(text);
    if (engine === undefined)
        throw new UsageError(`${name} must be one of ${ENGINES.join(', ')}, not "${value}".`);
    return engine;
}
export function readInteger(name, value, most) {
    const number = Number(value);
    if (!/^\d+$/.test(String(value)) || number < 1 || number > most) {
        throw new UsageError(`${name} must be a whole number from 1 to ${most}, not "${value}".`);
    }
    return number;
}
export function readPort(name, value) {
    return readInteger(name, value, 65_535);
}
export function readTokenDuration(name, value) {
    return readInteger(name, value, 604_800);
}
export function readBoolean(name, value) {
    if (/^(true|1|yes|on)$/i.test(value))
        return true;
    if (/^(false|0|no|off)$/i.test(value))
        return false;
    throw new UsageError(`${name} must be true or false, not "${value}".`);
}
