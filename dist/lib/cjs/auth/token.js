"use strict";
var __createBinding = (this && this.__createBinding) || (Object.create ? (function(o, m, k, k2) {
    if (k2 === undefined) k2 = k;
    var desc = Object.getOwnPropertyDescriptor(m, k);
    if (!desc || ("get" in desc ? !m.__esModule : desc.writable || desc.configurable)) {
      desc = { enumerable: true, get: function() { return m[k]; } };
    }
    Object.defineProperty(o, k2, desc);
}) : (function(o, m, k, k2) {
    if (k2 === undefined) k2 = k;
    o[k2] = m[k];
}));
var __setModuleDefault = (this && this.__setModuleDefault) || (Object.create ? (function(o, v) {
    Object.defineProperty(o, "default", { enumerable: true, value: v });
}) : function(o, v) {
    o["default"] = v;
});
var __importStar = (this && this.__importStar) || (function () {
    var ownKeys = function(o) {
        ownKeys = Object.getOwnPropertyNames || function (o) {
            var ar = [];
            for (var k in o) if (Object.prototype.hasOwnProperty.call(o, k)) ar[ar.length] = k;
            return ar;
        };
        return ownKeys(o);
    };
    return function (mod) {
        if (mod && mod.__esModule) return mod;
        var result = {};
        if (mod != null) for (var k = ownKeys(mod), i = 0; i < k.length; i++) if (k[i] !== "default") __createBinding(result, mod, k[i]);
        __setModuleDefault(result, mod);
        return result;
    };
})();
Object.defineProperty(exports, "__esModule", { value: true });
exports.signToken = signToken;
const errors_ts_1 = require("../errors.js");
const credentials_ts_1 = require("./credentials.js");
function missingRegion(host) {
    return new errors_ts_1.UsageError(`The name ${host} does not tell the AWS region. Give the region, or set AWS_REGION.`);
}
/** Signs a new token. That is local work: only a refresh of the credentials uses the network. */
async function signToken(login, auth) {
    const { signingHost: hostname, signingPort: port, user: username } = login;
    const { region, profile } = auth;
    // Given a provider, the RDS signer would force a refresh for each token of the last 15 minutes.
    const credentials = await (0, credentials_ts_1.credentialProvider)(auth)();
    if (login.engine === 'dsql') {
        if (region === undefined)
            throw missingRegion(hostname);
        const { DsqlSigner } = await Promise.resolve().then(() => __importStar(require('@aws-sdk/dsql-signer')));
        const signer = new DsqlSigner({ hostname, region, credentials, expiresIn: auth.tokenDurationSecs });
        return username === 'admin' ? signer.getDbConnectAdminAuthToken() : signer.getDbConnectAuthToken();
    }
    const { Signer } = await Promise.resolve().then(() => __importStar(require('@aws-sdk/rds-signer')));
    try {
        return await new Signer({ hostname, port, username, region, profile, credentials }).getAuthToken();
    }
    catch (error) {
        throw (0, errors_ts_1.messageOf)(error).includes('Region is missing') ? missingRegion(hostname) : error;
    }
}
