/* The edit distance between two words, with a swap of neighbours counted as one edit. */
#include "base/edit_distance.h"

#include "base/text.h"

enum {
    MAX_WORD_SIZE = 127
};

static bool same_letter(tide_bytes left, size_t left_at, tide_bytes right, size_t right_at)
{
    return tide_text_equal_fold((tide_bytes){(const char *)left.data + left_at, 1},
                                (tide_bytes){(const char *)right.data + right_at, 1});
}

static size_t min_size(size_t left, size_t right)
{
    return left < right ? left : right;
}

size_t tide_edit_distance(tide_bytes written, tide_bytes known)
{
    if (written.size > MAX_WORD_SIZE || known.size > MAX_WORD_SIZE)
        return TIDE_NOT_SIMILAR;

    size_t rows[3][MAX_WORD_SIZE + 1] = {{0}};
    for (size_t column = 0; column <= known.size; column++)
        rows[0][column] = column;
    for (size_t row = 1; row <= written.size; row++) {
        size_t *current = rows[row % 3];
        const size_t *above = rows[(row + 2) % 3];
        const size_t *two_above = rows[(row + 1) % 3];
        current[0] = row;
        for (size_t column = 1; column <= known.size; column++) {
            size_t change = above[column - 1] + !same_letter(written, row - 1, known, column - 1);
            current[column] = min_size(change, min_size(above[column], current[column - 1]) + 1);
            if (row > 1 && column > 1 && same_letter(written, row - 1, known, column - 2) &&
                same_letter(written, row - 2, known, column - 1))
                current[column] = min_size(current[column], two_above[column - 2] + 1);
        }
    }
    size_t distance = rows[written.size % 3][known.size];
    return distance <= (known.size + 2) / 3 ? distance : TIDE_NOT_SIMILAR;
}
