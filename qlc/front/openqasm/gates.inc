// The gates that a file may use without defining them, beside the built-in gates of the language and `u`.
// Each starts a line, and is read only if a file uses it. The phases are Qiskit's.

// Version 3 gives these three other phases, and finds them under these names.
gate U_3(theta, phi, lam) a { u(theta, phi, lam) a; gphase(theta / 2); }
gate u3_3(theta, phi, lam) a { u(theta, phi, lam) a; gphase(-(phi + lam) / 2); }
gate u2_3(phi, lam) a { u3_3(pi / 2, phi, lam) a; }

// stdgates.inc and qelib1.inc
gate u2(phi, lam) a { u(pi / 2, phi, lam) a; }
gate u0(turns) a { id a; }
gate ch c, a { ctrl @ h c, a; }
gate crx(theta) c, a { ctrl @ rx(theta) c, a; }
gate cry(theta) c, a { ctrl @ ry(theta) c, a; }
gate crz(theta) c, a { ctrl @ rz(theta) c, a; }
gate cu3(theta, phi, lam) c, a { ctrl @ u(theta, phi, lam) c, a; }
gate cu(theta, phi, lam, gamma) c, a { p(gamma) c; cu3(theta, phi, lam) c, a; }

// Qiskit and Cirq
gate `delay`(ticks) a { delay[ticks * 1dt] a; }
gate sxdg a { inv @ sx a; }
gate r(theta, phi) a { u(theta, phi - pi / 2, pi / 2 - phi) a; }
gate cs c, a { cp(pi / 2) c, a; }
gate csdg c, a { cp(-pi / 2) c, a; }
gate csx c, a { ctrl @ sx c, a; }
gate rxx(theta) a, b { cx a, b; rx(theta) a; cx a, b; }
gate ryy(theta) a, b { s a; s b; rxx(theta) a, b; sdg a; sdg b; }
gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }
gate rzx(theta) a, b { h b; rzz(theta) a, b; h b; }
gate iswap a, b { s a; s b; h a; cx a, b; cx b, a; h b; }
gate ecr a, b { s a; sx b; cx a, b; x a; gphase(-pi / 4); }
gate ccz a, b, c { h c; ccx a, b, c; h c; }
gate c3x a, b, c, d { ctrl(3) @ x a, b, c, d; }
gate c4x a, b, c, d, e { ctrl(4) @ x a, b, c, d, e; }
gate c3sqrtx a, b, c, d { ctrl(3) @ sx a, b, c, d; }
gate _turn c, a { t a; cx c, a; tdg a; }
gate rccx a, b, c { h c; _turn b, c; cx a, c; _turn b, c; h c; }
gate _half c, a { h a; _turn c, a; h a; }
gate rc3x a, b, c, d { _half c, d; cx a, d; _turn b, d; cx a, d; _turn b, d; _half c, d; }

// Braket
gate cphaseshift00(phi) a, b { negctrl(2) @ gphase(phi) a, b; }
gate cphaseshift01(phi) a, b { negctrl @ p(phi) a, b; }
gate cphaseshift10(phi) a, b { negctrl @ p(phi) b, a; }
gate xy(theta) a, b { rxx(-theta / 2) a, b; ryy(-theta / 2) a, b; }
gate pswap(phi) a, b { swap a, b; cx a, b; p(phi) b; cx a, b; }
gate gpi(phi) a { u(pi, phi, pi - phi) a; }
gate gpi2(phi) a { r(pi / 2, phi) a; }
gate ms(first, second, theta) a, b { rz(-first) a; rz(-second) b; rxx(theta) a, b; rz(first) a; rz(second) b; }

// hqslib1.inc
gate ZZ a, b { rzz(pi / 2) a, b; }
gate Rxxyyzz(alpha, beta, gamma) a, b { rxx(alpha) a, b; ryy(beta) a, b; rzz(gamma) a, b; }
