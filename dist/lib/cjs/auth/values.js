"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.readEngine = readEngine;
exports.readInteger = readInteger;
exports.readPort = readPort;
exports.readTokenDuration = readTokenDuration;
exports.readBoolean = readBoolean;
// Reads the settings that arrive as text, from a URL or from the environment.
const errors_ts_1 = require("../errors.js");
const engine_ts_1 = require("../migrations/engine.js");
/** RDS's own names, as its API and its secrets give them. */
const ENGINE_ALIASES = new Map([
    ['postgresql', 'postgres'],
    ['aurora-postgresql', 'postgres'],
    ['aurora-mysql', 'mysql'],
]);
function readEngine(name, value) {
    const text = String(value).toLowerCase();
    const engine = engine_ts_1.ENGINES.find((known) => known === text) ?? ENGINE_ALIASES.get(text);
    if (engine === undefined)
        throw new errors_ts_1.UsageError(`${name} must be one of ${engine_ts_1.ENGINES.join(', ')}, not "${value}".`);
    return engine;
}
function readInteger(name, value, most) {
    const number = Number(value);
    if (!/^\d+$/.test(String(value)) || number < 1 || number > most) {
        throw new errors_ts_1.UsageError(`${name} must be a whole number from 1 to ${most}, not "${value}".`);
    }
    return number;
}
function readPort(name, value) {
    return readInteger(name, value, 65_535);
}
function readTokenDuration(name, value) {
    return readInteger(name, value, 604_800);
}
function readBoolean(name, value) {
    if (/^(true|1|yes|on)$/i.test(value))
        return true;
    if (/^(false|0|no|off)$/i.test(value))
        return false;
    throw new errors_ts_1.UsageError(`${name} must be true or false, not "${value}".`);
}
