/* What to write in place of a property of Kafka's Java client. */
#ifndef TIDE_KAFKA_JAVA_PROPERTIES_H
#define TIDE_KAFKA_JAVA_PROPERTIES_H

/* NULL if the name is not known as one that librdkafka lacks. */
const char *tide_kafka_java_advice(const char *name);

#endif
