/* The benchmark's regular workloads as plain C loops, each in the order that suits it. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#define EACH(i, from, to) for (int64_t i = (from); i < (to); i++)

double heat(int64_t n) {
    static double plates[2][256][256];
    EACH(x, 0, 256) EACH(y, 0, 256) plates[0][x][y] = plates[1][x][y] = (x * 7 + y * 13) % 101;
    EACH(t, 0, n) {
        double (*restrict old)[256] = plates[t & 1], (*restrict new)[256] = plates[~t & 1];
        EACH(x, 1, 255) EACH(y, 1, 255)
            new[x][y] = 0.25 * (old[x - 1][y] + old[x + 1][y] + old[x][y - 1] + old[x][y + 1]);
    }
    double total = 0;
    EACH(x, 0, 256) EACH(y, 0, 256) total += plates[n & 1][x][y];
    return total;
}

double lcs(int64_t n) {
    int64_t *rows = calloc(3 * (n + 1), sizeof *rows), *right = rows + 2 * (n + 1);
    EACH(j, 0, n + 1) right[j] = (j * j * j + j) % 7;
    EACH(i, 1, n + 1) {
        int64_t *restrict this = rows + (i & 1) * (n + 1), *restrict last = rows + (~i & 1) * (n + 1);
        int64_t left = (i * i + 3 * i) % 7;
        EACH(j, 1, n + 1) {
            int64_t longer = last[j] > this[j - 1] ? last[j] : this[j - 1];
            this[j] = left == right[j] ? last[j - 1] + 1 : longer;
        }
    }
    double length = rows[(n & 1) * (n + 1) + n];
    free(rows);
    return length;
}

double matmul(int64_t n) {
    double *restrict right = malloc(n * n * sizeof *right), *restrict row = malloc(n * sizeof *row);
    double total = 0;
    EACH(k, 0, n) EACH(j, 0, n) right[k * n + j] = cos(3 * k - j);
    EACH(i, 0, n) {
        EACH(j, 0, n) row[j] = 0;
        EACH(k, 0, n) {
            double left = sin(i + 2 * k);
            EACH(j, 0, n) row[j] += left * right[k * n + j];
        }
        EACH(j, 0, n) total += row[j] * row[j];
    }
    free(right), free(row);
    return total;
}

static inline int64_t rule(const int64_t *up, const int64_t *at, const int64_t *down, int l, int y, int r) {
    int64_t around = up[l] + up[y] + up[r] + at[l] + at[r] + down[l] + down[y] + down[r];
    return (around == 3) | ((around == 2) & at[y]);
}

double life(int64_t n) {
    static int64_t cells[2][200][200];
    EACH(x, 0, 200) EACH(y, 0, 200) cells[0][x][y] = (x * x + 3 * y * y + x * y) % 7 < 3;
    EACH(t, 0, n) EACH(x, 0, 200) {
        int64_t (*old)[200] = cells[t & 1], *restrict new = cells[~t & 1][x];
        const int64_t *up = old[(x + 199) % 200], *down = old[(x + 1) % 200];
        new[0] = rule(up, old[x], down, 199, 0, 1);
        for (int y = 1; y < 199; y++) new[y] = rule(up, old[x], down, y - 1, y, y + 1);
        new[199] = rule(up, old[x], down, 198, 199, 0);
    }
    int64_t total = 0;
    EACH(x, 0, 200) EACH(y, 0, 200) total += cells[n & 1][x][y];
    return total;
}

void ema(const double *x, double *average, int64_t n) {
    double last = average[0] = x[0];
    EACH(t, 1, n) average[t] = last = 0.9 * last + 0.1 * x[t];
}

double mandelbrot(int64_t n) {
    int64_t total = 0;
    EACH(row, 0, n) EACH(column, 0, n) {
        double x = 3.0 * column / n - 2.0, y = 3.0 * row / n - 1.5, re = 0, im = 0;
        for (int k = 0; k < 200 && re * re + im * im <= 4.0; k++, total++) {
            double next = re * re - im * im + x;
            im = 2.0 * re * im + y, re = next;
        }
    }
    return total;
}
