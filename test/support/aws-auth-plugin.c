/*
 * A stand-in for RDS's AWSAuthenticationPlugin. Like it, this asks the client for a clear password.
 * It sends "user\0password" to the verifier on loopback, which answers "y" or "n".
 */
#define MYSQL_DYNAMIC_PLUGIN
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <mysql/plugin_auth.h>

static int authenticate(MYSQL_PLUGIN_VIO *vio, MYSQL_SERVER_AUTH_INFO *info) {
  unsigned char *password;
  int length = vio->read_packet(vio, &password);
  if (length < 1 || password[length - 1] != '\0') return CR_ERROR;
  info->password_used = PASSWORD_USED_YES;

  struct sockaddr_in verifier = {
      .sin_family = AF_INET,
      .sin_port = htons(atoi(getenv("TOKEN_VERIFIER_PORT"))),
      .sin_addr = {htonl(INADDR_LOOPBACK)},
  };
  char verdict = 'n';
  int fd = socket(AF_INET, SOCK_STREAM, 0);
  int answered = connect(fd, (struct sockaddr *)&verifier, sizeof verifier) == 0 &&
                 write(fd, info->user_name, info->user_name_length + 1) > 0 &&
                 write(fd, password, length - 1) == length - 1 &&
                 shutdown(fd, SHUT_WR) == 0 &&
                 read(fd, &verdict, 1) == 1;
  close(fd);
  return answered && verdict == 'y' ? CR_OK : CR_ERROR;
}

static struct st_mysql_auth handler = {MYSQL_AUTHENTICATION_INTERFACE_VERSION, "mysql_clear_password", authenticate};

maria_declare_plugin(aws_auth){
    .type = MYSQL_AUTHENTICATION_PLUGIN,
    .info = &handler,
    .name = "AWSAuthenticationPlugin",
    .author = "rds-gitops",
    .descr = "Checks IAM tokens in tests",
    .license = PLUGIN_LICENSE_BSD,
    .version = 0x0100,
    .version_info = "1.0",
    .maturity = MariaDB_PLUGIN_MATURITY_STABLE,
} maria_declare_plugin_end;
