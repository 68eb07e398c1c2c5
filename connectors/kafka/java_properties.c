/* The Java client's properties that people paste, and librdkafka does not have. */
#include <fnmatch.h>

#include "kafka/settings.h"

/* The first pattern that matches counts. */
static const char *const advice[][2] = {
    {"sasl.jaas.config", "give sasl.username and sasl.password instead"},
    {"sasl.*callback.handler.class", "use sasl.oauthbearer.method: oidc, or a tide_kafka_token_source"},
    {"sasl.login.*", "remove it"},
    {"max.poll.records", "use consumers.NAME.max_in_flight, or batch.size there"},
    {"key.*serializer", "remove it: keys are bytes"},
    {"value.deserializer", "use consumers.NAME.serializer"},
    {"value.serializer", "use .serializer in tide_emit"},
    {"fetch.max.wait.ms", "use fetch.wait.max.ms"},
    {"max.request.size", "use message.max.bytes"},
    {"buffer.memory", "use queue.buffering.max.kbytes"},
    {"send.buffer.bytes", "use socket.send.buffer.bytes"},
    {"receive.buffer.bytes", "use socket.receive.buffer.bytes"},
    {"default.api.timeout.ms", "use socket.timeout.ms"},
    {"partitioner.class", "use partitioner; its default is the same as Java's"},
    {"compression.*.level", "use compression.level"},
    {"ssl.truststore.certificates", "use ssl.ca.pem"},
    {"ssl.truststore.*", "use ssl.ca.location, with a PEM file"},
    {"ssl.keystore.certificate.chain", "use ssl.certificate.pem"},
    {"ssl.keystore.key", "use ssl.key.pem"},
    {"ssl.keystore.type", "remove it: ssl.keystore.location takes PKCS#12, and ssl.key.location PEM"},
    {"ssl.*protocol*", "remove it: OpenSSL chooses the version"},
    {"max.block.ms", "remove it: an emit never blocks"},
    {"client.dns.lookup", "remove it: every address is tried"},
    {"exclude.internal.topics", "remove it: patterns never match them"},
    {"interceptor.classes", "use hooks"},
    {"metric*", "remove it: the worker serves /metrics"},
};

const char *tide_kafka_java_advice(const char *name)
{
    for (size_t i = 0; i < sizeof advice / sizeof *advice; i++)
        if (fnmatch(advice[i][0], name, 0) == 0)
            return advice[i][1];
    return NULL;
}
