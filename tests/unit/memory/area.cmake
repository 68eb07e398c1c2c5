include(support/allocator.cmake)
