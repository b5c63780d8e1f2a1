// Takes locks through wrappers. A comment on each line says how often, for the test to compare.
#include <alloca.h>
#include <chrono>
#include <condition_variable>
#include <lockscope/annotate.h>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <thread>

namespace port {
class Mutex {
  public:
    __attribute__((noinline)) Mutex() {
        failures += pthread_mutex_init(&mutex, nullptr);
    }
    __attribute__((noinline)) void Lock() {
        failures += pthread_mutex_lock(&mutex);
    }
    __attribute__((noinline)) void Unlock() {
        failures += pthread_mutex_unlock(&mutex);
    }
    int failures = 0;

  private:
    pthread_mutex_t mutex{};
};
} // namespace port

class MutexLock {
  public:
    explicit MutexLock(port::Mutex *mutex) : mutex(mutex) {
        mutex->Lock();
    }
    ~MutexLock() {
        mutex->Unlock();
    }

  private:
    port::Mutex *mutex;
};

namespace bank {
std::mutex ledger;
std::shared_mutex rates;
std::condition_variable posted;
volatile long balance;

struct Account {
    void deposit(long amount) {
        std::lock_guard<std::mutex> guard(ledger); // 3000 times
        balance = balance + amount;
    }
};

void audit() {
    std::unique_lock<std::mutex> guard(ledger);                 // 1 times
    posted.wait_until(guard, std::chrono::steady_clock::now()); // 1 times
    std::shared_lock<std::shared_mutex> reading(rates);         // 1 times
}

__attribute__((noinline)) void settle(port::Mutex *mutex, size_t scratch) {
    static_cast<volatile char *>(alloca(scratch))[0] = 0;
    MutexLock guard(mutex); // 500 times
}
} // namespace bank

int main() {
    std::thread teller([] {
        for (int i = 0; i < 3000; i++)
            bank::Account().deposit(i);
    });
    teller.join();
    bank::audit();

    auto mutex = std::make_unique<port::Mutex>();
    for (size_t i = 0; i < 1000; i++) {
        if (i % 10 == 0) {
            MutexLock guard(mutex.get()); // 100 times
            bank::balance = 1;
        } else if (i % 2 == 1) {
            bank::settle(mutex.get(), 40000 / i);
        } else {
            mutex->Lock(); // 400 times
            bank::balance = 2;
            mutex->Unlock();
        }
    }

    static std::mutex anonymous;
    lockscope_name_mutex(anonymous.native_handle(), "<the> \"queue\"");
    std::scoped_lock guard(anonymous); // 1 times
    return mutex->failures;
}
