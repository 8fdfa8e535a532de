# A small simulator: `awk -v mode=MODE -f kiln.awk`, with a points file on standard input.
BEGIN { FS = ","; OFMT = "%.17g" }
NR == 1 { for (j = 1; j <= NF; j++) column[$j] = j }
NR == 2 {
    heat = $column["heat"] + 0; load = $column["load"] + 0; damp = $column["damp"] + 0
    fuel = heat * $column["draft"] + load ^ 2
    if (mode == "sentinel" && heat + damp > 3.2) print -9999
    else if (mode == "half-fails" && damp > 0.5) print "NaN"
    else if (mode == "chatty" && damp > 0.9) print "the fire went out"
    else if (mode == "round-off") print sin(heat * load) ^ 2 + cos(heat * load) ^ 2 - 1
    else if (mode == "labelled") printf "%.15e fuel_use\n", fuel
    else if (mode == "columns") print fuel, damp + load, 3 * heat
    else if (mode == "two-lines") { print fuel; print damp + load }
    else if (mode == "residuals") { for (j = 1; j < 3 * heat; j++) print 1 / j; print fuel }
    else if (mode == "scratch-file") {
        print fuel > "kiln.out"; close("kiln.out"); system("sleep 0.02; cat kiln.out")
    }
    else print fuel
}
