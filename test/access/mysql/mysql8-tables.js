// A stand-in for MySQL 8's grant tables, so that the queries for them also run where the server is MariaDB.

const flags =
  `Select Insert Update Delete Create Drop Reload Shutdown Process File Grant References Index Alter
  Show_db Super Create_tmp_table Lock_tables Execute Repl_slave Repl_client Create_view Show_view
  Create_routine Alter_routine Create_user Event Trigger Create_tablespace Create_role Drop_role`
    .split(/\s+/)
    .map((name) => `${name}_priv enum('N', 'Y') DEFAULT 'N'`)
    .join(', ');
const holder = "Host char(255) DEFAULT '%', User char(32)";

export const mysql8Tables = `
  CREATE TABLE user (${holder}, ${flags}, ssl_type char(9), ssl_cipher blob, x509_issuer blob, x509_subject blob,
    max_questions int DEFAULT 0, max_updates int DEFAULT 0, max_connections int DEFAULT 0,
    max_user_connections int DEFAULT 0, plugin char(64) DEFAULT 'caching_sha2_password',
    authentication_string text, password_expired char(1) DEFAULT 'N', password_lifetime smallint,
    account_locked char(1) DEFAULT 'N', Password_reuse_history smallint, Password_reuse_time smallint,
    Password_require_current char(1), User_attributes json);
  INSERT INTO user (User, account_locked, password_expired) VALUES ('xr', 'Y', 'Y'), ('xs', 'Y', 'Y');
  INSERT INTO user SET User = 'rdsadmin', Host = 'localhost', authentication_string = 'a hash';
  INSERT INTO user SET User = 'cut', Select_priv = 'Y',
    User_attributes = '{"Restrictions": [{"Database": "hr", "Privileges": ["SELECT"]}]}';
  INSERT INTO user SET User = 'xiam', plugin = 'AWSAuthenticationPlugin', authentication_string = 'RDS',
    ssl_type = 'SPECIFIED', x509_subject = '/CN=x', max_user_connections = 5;
  INSERT INTO user SET User = 'xpw', Host = 'h', authentication_string = 'a hash', account_locked = 'Y',
    password_lifetime = 0, Password_reuse_history = 3, Password_require_current = 'N',
    Repl_client_priv = 'Y', Show_db_priv = 'Y', Create_role_priv = 'Y', Grant_priv = 'Y',
    User_attributes = '{"Password_locking": {"failed_login_attempts": 4, "password_lock_time_days": -1}}';

  CREATE TABLE global_grants (USER char(32), HOST char(255), PRIV char(32), WITH_GRANT_OPTION char(1));
  INSERT INTO global_grants VALUES ('xpw', 'h', 'ROLE_ADMIN', 'Y');
  CREATE TABLE db (${holder}, Db char(64), ${flags});
  INSERT INTO db SET User = 'xr', Db = 'a\\\\_b', Create_tmp_table_priv = 'Y';
  CREATE TABLE tables_priv (${holder}, Db char(64), Table_name char(64), Table_priv text);
  INSERT INTO tables_priv VALUES ('%', 'xs', 'a', 't', 'Show view');
  CREATE TABLE columns_priv (${holder}, Db char(64), Table_name char(64), Column_name char(64), Column_priv text);
  INSERT INTO columns_priv VALUES ('%', 'xs', 'a', 't', 'Email', 'Select');
  CREATE TABLE procs_priv (${holder}, Db char(64), Routine_name char(64), Routine_type char(9), Proc_priv text);
  INSERT INTO procs_priv VALUES ('%', 'xs', 'a', 'F', 'FUNCTION', 'Alter Routine');
  CREATE TABLE proxies_priv (${holder}, Proxied_host char(255), Proxied_user char(32), With_grant tinyint);

  CREATE TABLE role_edges (FROM_HOST char(255), FROM_USER char(32), TO_HOST char(255), TO_USER char(32),
    WITH_ADMIN_OPTION char(1));
  INSERT INTO role_edges VALUES
    ('%', 'xr', '%', 'xs', 'N'), ('%', 'xr', '%', 'xiam', 'N'), ('%', 'xs', '%', 'xiam', 'Y');
  CREATE TABLE default_roles (HOST char(255), USER char(32), DEFAULT_ROLE_HOST char(255),
    DEFAULT_ROLE_USER char(32));
  INSERT INTO default_roles VALUES ('%', 'xiam', '%', 'xr')`;
