/* One thread for each errand: they are rare. */
#include "kafka/client/background_call.h"

#include "kafka/client/wakeup.h"

static void *run_errand(void *data)
{
    tide_kafka_errand *errand = data;
    errand->run(errand->data);
    errand->done = true;
    tide_kafka_bell_ring(errand->bell);
    return NULL;
}

bool tide_kafka_errand_start(tide_kafka_errand *errand, int bell, void (*run)(void *),
                             void (*discard)(void *), void *data)
{
    *errand = (tide_kafka_errand){.run = run, .discard = discard, .data = data, .bell = bell};
    if (pthread_create(&errand->thread, NULL, run_errand, errand) == 0)
        return true;
    errand->data = NULL;
    discard(data);
    return false;
}

static void *join(tide_kafka_errand *errand)
{
    pthread_join(errand->thread, NULL);
    void *data = errand->data;
    errand->data = NULL;
    return data;
}

void *tide_kafka_errand_collect(tide_kafka_errand *errand)
{
    return errand->data && errand->done ? join(errand) : NULL;
}

void tide_kafka_errand_drop(tide_kafka_errand *errand)
{
    if (errand->data)
        errand->discard(join(errand));
}
