/* The interface between tas-bench's simulated device and a TAS algorithm in C. Powers are frame-averaged watts. */
#ifndef TAS_ALGORITHM_H
#define TAS_ALGORITHM_H

#include <stdint.h>

#ifdef _WIN32
#define TAS_EXPORT __declspec(dllexport)
#else
#define TAS_EXPORT
#endif

/* What one radio that has a connection is asked to send. The strings are valid only during the call. */
typedef struct {
    double power_w;
    double duty; /* the share of the time on air */
    double p_max_nom_w;
    double p_limit_nom_w; /* under a proximity sensor, the limit just beyond its reach */
    double window_s;
    const char *name; /* these five are spelt as in the device table */
    const char *technology;
    const char *band;
    const char *antenna;
    const char *state;
    const char *parameters; /* the device file's, under the parameter set in force: a line name=value for each */
    int32_t leg; /* 0 for the first radio */
} tas_request;

/* Called first, with every static variable at its initial value. Returns the period in seconds.
   Draw any random choices from the seed, so that a result can be repeated. */
TAS_EXPORT double tas_power_up(uint32_t seed);

/* Called once in each period, also with no request. Writes what each radio sends into granted_w. */
TAS_EXPORT void tas_transmit(double now_s, const tas_request *requests, int32_t count, double *granted_w);

#endif
