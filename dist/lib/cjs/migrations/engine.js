"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.NAMINGS = exports.ENGINES = void 0;
exports.familyOf = familyOf;
exports.ENGINES = ['mysql', 'mariadb', 'postgres', 'dsql'];
exports.NAMINGS = ['sequential', 'goose'];
function familyOf(engine) {
    return engine === 'mysql' || engine === 'mariadb' ? 'mysql' : 'postgres';
}
