#!/bin/sh
# A few of the tutorial's commands, each shown before it runs.
while read -r command; do
    printf '\n$ %s\n' "$command"
    eval "$command" </dev/null
done <<'END'
h5q sample sample.h5
h5q find 'standard_name=velocity and units=m/s' sample.h5
h5q distinct units sample.h5 --count
h5q find '{"$max": {"$gt": 10}}' sample.h5 --format table --select 'units,$shape,$max'
h5q rows standard_name=pressure sample.h5 --where 'value|to(hPa)>10' --columns '$row,value|to(hPa)'
h5q plot sample.h5::/group2/velocity
END
