/* Ensures that one thread builds each singleton. Different singletons are built in parallel, so threads could
 * wait for each other in a cycle. The thread that would complete the cycle gets an error. */
#include "container/request.h"

#include <assert.h>

struct tide_waiter {
    struct tide_waiter *next;
    pthread_t thread;
    const tide_service *wanted;
};

static const tide_service *wanted_by(const tide_container *container, pthread_t thread)
{
    for (const struct tide_waiter *waiter = container->waiters; waiter; waiter = waiter->next)
        if (pthread_equal(waiter->thread, thread))
            return waiter->wanted;
    return NULL;
}

static bool would_deadlock(const tide_container *container, const tide_service *service)
{
    for (; service && service->is_locked; service = wanted_by(container, service->builder))
        if (pthread_equal(service->builder, pthread_self()))
            return true;
    return false;
}

static void wait_for_unlock(tide_container *container, const tide_service *service)
{
    struct tide_waiter self = {.next = container->waiters, .thread = pthread_self(), .wanted = service};
    container->waiters = &self;
    pthread_cond_wait(&container->singleton_unlocked, &container->lock);
    struct tide_waiter **link = &container->waiters;
    while (*link != &self)
        link = &(*link)->next;
    *link = self.next;
}

bool tide_singleton_lock(tide_container *container, tide_service *service)
{
    pthread_mutex_lock(&container->lock);
    while (service->is_locked && !would_deadlock(container, service))
        wait_for_unlock(container, service);
    bool acquired = !service->is_locked && !atomic_load(&service->shared);
    if (acquired) {
        service->is_locked = true;
        service->builder = pthread_self();
    }
    pthread_mutex_unlock(&container->lock);
    return acquired;
}

void tide_singleton_unlock(tide_container *container, tide_service *service, void *instance)
{
    pthread_mutex_lock(&container->lock);
    assert(service->is_locked && pthread_equal(service->builder, pthread_self()));
    assert(!atomic_load(&service->shared));
    atomic_store(&service->shared, instance);
    service->is_locked = false;
    pthread_cond_broadcast(&container->singleton_unlocked);
    pthread_mutex_unlock(&container->lock);
}
