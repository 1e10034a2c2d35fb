/* The methods whose composite is a direction in the plane of the two path vectors. */
#ifndef MX_MEDIATION_CLOSED_FORMS_H
#define MX_MEDIATION_CLOSED_FORMS_H

#include "mediation/geometry.h"

typedef struct {
    mx_direction (*direction)(mx_geometry geometry, maxie_composite which);
    /* Where there is no such composite: 0 if that is then the best indirect effect, else NaN. */
    double indirect_if_none;
} mx_closed_form;

/* The two regressions have one composite each, whose effect may have either sign. It takes the
 * concordant one's place. */
extern const mx_closed_form mx_maxie, mx_maxcor, mx_reg_y, mx_reg_a;

#endif
