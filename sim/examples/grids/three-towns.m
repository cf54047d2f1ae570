function mpc = three_towns
% An invented grid with costs and ratings. Power is cheap in the north and dear in the south,
% and the lines between them fill up in the evening.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1 3   0 0 0 0 1 1 0 230 1 1.1 0.9;
    2 2  20 0 0 0 1 1 0 230 1 1.1 0.9;
    3 1 120 0 0 0 1 1 0 230 1 1.1 0.9;
    4 1  60 0 0 0 2 1 0 230 1 1.1 0.9;
    5 2 210 0 0 0 2 1 0 230 1 1.1 0.9;
    6 1  70 0 0 0 2 1 0 230 1 1.1 0.9;
    7 1 240 0 0 0 3 1 0 230 1 1.1 0.9;
    8 2  40 0 0 0 3 1 0 230 1 1.1 0.9;
    9 2  40 0 0 0 3 1 0 230 1 1.1 0.9;
];
mpc.bus_name = {'Dam'; 'Colliery'; 'Northtown'; 'Mill'; 'Midtown'; 'Quarry'; 'Southtown'; 'Harbour'; 'Works'};

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 250 0 0 0 1 100 1 300  0;
    2 250 0 0 0 1 100 1 400 60;
    5 100 0 0 0 1 100 1 200  0;
    8 200 0 0 0 1 100 1 300 40;
    9   0 0 0 0 1 100 1 150  0;
];
mpc.genfuel = {'hydro'; 'coal'; 'ng'; 'ng'; 'oil'};

% from to r x b rateA rateB rateC ratio angle status
mpc.branch = [
    1 2 0 0.08 0 200 0 0 0 0 1;
    1 3 0 0.06 0 300 0 0 0 0 1;
    2 3 0 0.07 0 250 0 0 0 0 1;
    2 4 0 0.12 0 220 0 0 0 0 1;
    3 5 0 0.12 0 180 0 0 0 0 1;
    3 6 0 0.16 0 160 0 0 0 0 1;
    4 5 0 0.08 0 150 0 0 0 0 1;
    5 6 0 0.09 0 120 0 0 0 0 1;
    5 7 0 0.14 0 130 0 0 0 0 1;
    6 9 0 0.15 0 120 0 0 0 0 1;
    7 8 0 0.05 0 260 0 0 0 0 1;
    7 9 0 0.07 0 150 0 0 0 0 1;
    8 9 0 0.09 0 150 0 0 0 0 1;
];

% model startup shutdown n, then the coefficients of c2 P^2 + c1 P + c0 an hour
mpc.gencost = [
    2 0 0 3 0.004  6   0;
    2 0 0 3 0.008 19 400;
    2 0 0 3 0.030 52 150;
    2 0 0 3 0.015 41 300;
    2 0 0 3 0.050 95  50;
];
