/* Sets up OpenSSL for connections to Redis. */
#include "redis/client/tls.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <tidemill/log.h>

/* Differs after a file is written or replaced. All zero for one that is missing. */
typedef struct file_version {
    uint64_t inode;
    int64_t size;
    int64_t changed_ns;
} file_version;

typedef struct file_versions {
    file_version ca, certificate, key;
} file_versions;

struct tide_redis_tls {
    tide_redis_tls_options options;
    BIO_METHOD *transport;

    pthread_mutex_t lock; /* for the rest */
    SSL_CTX *context;
    file_versions loaded;  /* into the context */
    file_versions refused; /* the last that got a warning */
};

/* OpenSSL's own socket transport would raise SIGPIPE in the host program. */
static int transport_write(BIO *bio, const char *data, int size)
{
    const int *fd = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    int sent = (int)send(*fd, data, (size_t)size, MSG_NOSIGNAL);
    if (sent < 0 && (errno == EAGAIN || errno == EINTR))
        BIO_set_retry_write(bio);
    return sent;
}

static int transport_read(BIO *bio, char *data, int size)
{
    const int *fd = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    int received = (int)recv(*fd, data, (size_t)size, 0);
    if (received < 0 && (errno == EAGAIN || errno == EINTR))
        BIO_set_retry_read(bio);
    return received;
}

static long transport_control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio, (void)number, (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

/* Also keeps OpenSSL from asking on the terminal. */
static int give_password(char *buffer, int capacity, int writing, void *password)
{
    (void)writing;
    tide_bytes bytes = tide_text(password);
    if (!password || bytes.size > (size_t)capacity)
        return -1;
    memcpy(buffer, bytes.data, bytes.size);
    return (int)bytes.size;
}

static const char *first_reason(const char *otherwise)
{
    unsigned long code = ERR_get_error();
    ERR_clear_error();
    if (ERR_SYSTEM_ERROR(code))
        return ERR_GET_REASON(code) == ENOENT ? "there is no such file" : "it cannot be read";
    const char *reason = code ? ERR_reason_error_string(code) : NULL;
    return reason ? reason : otherwise;
}

static tide_status refuse_file(tide_error *error, const char *key, const char *path, const char *expected)
{
    return tide_error_set(error, TIDE_INVALID, "config.invalid", "tls.%s \"%s\": %s; expected %s", key, path,
                          first_reason("it is not usable"), expected);
}

static tide_status load_identity(SSL_CTX *context, const tide_redis_tls_options *options, tide_error *error)
{
    if (!options->certificate_file) {
        if (options->key_file)
            return tide_error_set(error, TIDE_INVALID, "config.invalid",
                                  "tls.key_file is set; set tls.certificate_file too");
        return TIDE_OK;
    }
    SSL_CTX_set_default_passwd_cb(context, give_password);
    if (SSL_CTX_use_certificate_chain_file(context, options->certificate_file) != 1)
        return refuse_file(error, "certificate_file", options->certificate_file, "a PEM certificate");

    const char *key_file = options->key_file ? options->key_file : options->certificate_file;
    char *password = tide_redis_reread(options->connection, "tls.key_password");
    SSL_CTX_set_default_passwd_cb_userdata(context, password);
    bool loaded = SSL_CTX_use_PrivateKey_file(context, key_file, SSL_FILETYPE_PEM) == 1;
    SSL_CTX_set_default_passwd_cb_userdata(context, NULL);
    free(password);
    if (!loaded || SSL_CTX_check_private_key(context) != 1)
        return refuse_file(error, "key_file", key_file,
                           "the certificate's PEM key, with tls.key_password if it is encrypted");
    return TIDE_OK;
}

static tide_status configure(SSL_CTX *context, const tide_redis_tls_options *options, tide_error *error)
{
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION) /* the system may ask for more */
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    if (!options->ca_file)
        SSL_CTX_set_default_verify_paths(context);
    else if (SSL_CTX_load_verify_locations(context, options->ca_file, NULL) != 1)
        return refuse_file(error, "ca_file", options->ca_file, "PEM certificates");
    return load_identity(context, options, error);
}

static file_version version_of(const char *path)
{
    struct stat file;
    if (!path || stat(path, &file) != 0)
        return (file_version){0};
    return (file_version){file.st_ino, file.st_size,
                          file.st_ctim.tv_sec * 1000000000LL + file.st_ctim.tv_nsec};
}

static bool is_pipe(const char *path)
{
    struct stat file;
    return path && stat(path, &file) == 0 && !S_ISREG(file.st_mode);
}

static file_versions versions_of(const tide_redis_tls_options *options)
{
    return (file_versions){version_of(options->ca_file), version_of(options->certificate_file),
                           version_of(options->key_file)};
}

/* Replaces the context, unless it fails. Open sessions keep the old one alive. */
static tide_status load(tide_redis_tls *tls, file_versions versions, tide_error *error)
{
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    tide_status status = context ? configure(context, &tls->options, error) : tide_error_no_memory(error);
    SSL_CTX_free(status == TIDE_OK ? tls->context : context);
    if (status == TIDE_OK) {
        tls->context = context;
        tls->loaded = versions;
    }
    return status;
}

/* A certificate, its key and the key's password are not replaced at one moment, so a failure is tried again.
 */
static void reload_if_changed(tide_redis_tls *tls)
{
    const tide_redis_tls_options *options = &tls->options;
    if (is_pipe(options->ca_file) || is_pipe(options->certificate_file) || is_pipe(options->key_file))
        return; /* it gave its text at start-up, and a second read could block */
    file_versions now = versions_of(options);
    tide_error error;
    if (memcmp(&now, &tls->loaded, sizeof now) == 0 || load(tls, now, &error) == TIDE_OK ||
        memcmp(&now, &tls->refused, sizeof now) == 0)
        return;
    tls->refused = now;
    tide_logger_log(options->connection->logger, TIDE_LOG_WARN,
                    "connector \"%s\" keeps its earlier TLS files, since the new ones are unusable: %s",
                    options->connection->name, error.message);
}

static tide_status set_up(tide_redis_tls *tls, tide_error *error)
{
    if (tide_text(tls->options.server_name).size > TLSEXT_MAXLEN_host_name)
        return tide_error_set(
            error, TIDE_INVALID, "config.invalid",
            "tls.server_name is too long; give the one host name that the certificate is for");
    tls->transport = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "tidemill socket");
    if (!tls->transport)
        return tide_error_no_memory(error);
    BIO_meth_set_write(tls->transport, transport_write);
    BIO_meth_set_read(tls->transport, transport_read);
    BIO_meth_set_ctrl(tls->transport, transport_control);
    return load(tls, versions_of(&tls->options), error);
}

tide_status tide_redis_tls_create(const tide_redis_tls_options *options, tide_redis_tls **result,
                                  tide_error *error)
{
    tide_redis_tls *tls = calloc(1, sizeof *tls);
    if (!tls)
        return tide_error_no_memory(error);
    tls->options = *options;
    pthread_mutex_init(&tls->lock, NULL);
    tide_status status = set_up(tls, error);
    if (status == TIDE_OK)
        *result = tls;
    else
        tide_redis_tls_destroy(tls);
    return status;
}

void tide_redis_tls_destroy(tide_redis_tls *tls)
{
    if (!tls)
        return;
    SSL_CTX_free(tls->context);
    BIO_meth_free(tls->transport);
    pthread_mutex_destroy(&tls->lock);
    free(tls);
}

static bool expect_name(SSL *session, const char *name)
{
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), name) == 1)
        return true;

    /* A final dot is for the resolver: certificates and SNI have none. An empty name would match any. */
    size_t size = strlen(name);
    char *bare = strndup(name, size - (size > 1 && name[size - 1] == '.'));
    SSL_set_hostflags(session, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    bool done = bare && SSL_set1_host(session, bare) == 1 && SSL_set_tlsext_host_name(session, bare) == 1;
    free(bare);
    return done;
}

SSL *tide_redis_tls_begin(tide_redis_tls *tls, int *fd, const char *host)
{
    pthread_mutex_lock(&tls->lock);
    reload_if_changed(tls);
    SSL *session = SSL_new(tls->context);
    pthread_mutex_unlock(&tls->lock);

    const char *name = tls->options.server_name ? tls->options.server_name : host;
    BIO *transport = BIO_new(tls->transport);
    if (!session || !transport || !expect_name(session, name)) {
        BIO_free(transport);
        SSL_free(session);
        return NULL;
    }
    BIO_set_data(transport, fd);
    BIO_set_init(transport, 1);
    SSL_set_bio(session, transport, transport);
    SSL_set_connect_state(session);
    return session;
}

const char *tide_redis_tls_failure(const SSL *session)
{
    long verdict = SSL_get_verify_result(session);
    const char *reason = first_reason("the connection was closed");
    return verdict == X509_V_OK ? reason : X509_verify_cert_error_string(verdict);
}
