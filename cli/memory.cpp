#include "leeway/cli/memory.h"

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <memory>

namespace leeway::cli {

void tune_allocator_for_speed() {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__)
    constexpr int mebibyte = 1 << 20;
    constexpr std::size_t huge_page = 2 << 20;
    ::mallopt(M_MMAP_THRESHOLD, 32 * mebibyte);
    ::mallopt(M_TRIM_THRESHOLD, 1024 * mebibyte);
    ::mallopt(M_TOP_PAD, 512 * mebibyte);  // Reserves address space only; pages come when used.
    void* first = std::malloc(huge_page);  // Makes the heap grow.
    void* aligned = first;
    auto length = static_cast<std::size_t>(static_cast<char*>(::sbrk(0)) - static_cast<char*>(first));
    if (first != nullptr && first < ::sbrk(0) && std::align(huge_page, huge_page, aligned, length) != nullptr) {
        ::madvise(aligned, length, MADV_HUGEPAGE);
        // Keep the memory before the first huge page allocated, so that it is never touched.
        [[maybe_unused]] static void* volatile const filler =
            std::realloc(first, static_cast<std::size_t>(static_cast<char*>(aligned) - static_cast<char*>(first)) + 1);
    } else {
        std::free(first);
    }
    ::mallopt(M_TOP_PAD, mebibyte);
#endif
}

}  // namespace leeway::cli
