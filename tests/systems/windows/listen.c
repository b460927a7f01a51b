/* Takes samples of the stream `relay` with liblsl for Windows, and prints its host, and the least age of a sample
 * by liblsl's own clock, with no correction between the two. */
#include <stdio.h>

int lsl_resolve_byprop(void **found, unsigned room, const char *property, const char *value, int least, double wait);
const char *lsl_get_hostname(void *info);
void *lsl_create_inlet(void *info, int buffer_seconds, int chunk, int recovers);
double lsl_pull_sample_d(void *inlet, double *values, int count, double wait, int *error);
double lsl_local_clock(void);

int main(void) {
    void *info;
    if (lsl_resolve_byprop(&info, 1, "name", "relay", 1, 60) != 1) return 1;
    void *inlet = lsl_create_inlet(info, 10, 0, 0);
    double value, least = 1e9;
    for (int taken = 0, error = 0; taken < 500; taken++) {
        double stamp = lsl_pull_sample_d(inlet, &value, 1, 60, &error), age = lsl_local_clock() - stamp;
        if (error || stamp == 0) return 1;
        if (age < least) least = age;
    }
    printf("%s %f\n", lsl_get_hostname(info), least);
    return 0;
}
