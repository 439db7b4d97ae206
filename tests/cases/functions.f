C     FORTRAN 77, IN FIXED FORM. SEE README.md FOR THE LINES WITH =>.
C
C     => CARDS(2.5) = f64 5110.25
      DOUBLE PRECISION FUNCTION CAR DS(X)                               CRD00010
*     BLANKS MEAN NOTHING, AND NEITHER DO COLUMNS 73 TO 80.
      DOUBLEPRECISION X, DO10I                                          CRD00020
      DO 10 I = 1.5                                                     CRD00030
      CARDS = 1 000.2 5D0 * X + DO 10
c     A COMMENT BETWEEN TWO CONTINUED LINES

     $ I + LEN_TRIM('AB
     *C')
     0CARDS = CARDS + 1 ! A ZERO IS NO MARK
	CARDS = CARDS *
	1 2
      G O T O 2 0
      CARDS = 0
  2 0 RETURN
      E N D

C     => SIGNS(-1.5) = f32 111.0
C     => SIGNS(0.0) = f32 101.0
C     => SIGNS(4.0) = f32 -1.0
      FUNCTION SIGNS(X)
      SIGNS = 1
      IF (X) 10, 20, 30
   10 SIGNS = SIGNS + 10
   20 SIGNS = SIGNS + 100
   30 IF (X .GT. 3) SIGNS = -SIGNS
      END

C     => KPICK(0) = i32 5011
C     => KPICK(1) = i32 11
C     => KPICK(3) = i32 100
C     => KPICK(4) = i32 5011
      FUNCTION KPICK(N)
      KPICK = 0
      ASSIGN 40 TO NEXT
      GO TO (10, 20, 30), N
      KPICK = 5000
   10 KPICK = KPICK + 1
      ASSIGN 50 TO NEXT
   20 KPICK = KPICK + 10
   30 GO TO NEXT, (40, 50)
   40 KPICK = KPICK + 100
   50 END

C     THE TRIPS ARE COUNTED FIRST, AND THE COUNTER ENDS ONE STEP ON.
C     => KTRIPS(1, 10, 3) = i32 4013
C     => KTRIPS(10, 1, -4) = i32 2998
C     => KTRIPS(5, 4, 1) = i32 5
C     => KTRIPS(5, 6, -2) = i32 5
C     => KTRIPS(1, 4, 0) = domain
      FUNCTION KTRIPS(I1, I2, I3)
      LAST = I2
      KTRIPS = 0
      DO 10, I = I1, LAST, I3
         LAST = 0
   10 KTRIPS = KTRIPS + 1000
      KTRIPS = KTRIPS + I
      END

C     => KTOP(2147483645) = i32 3
      FUNCTION KTOP(N)
      KTOP = 0
      DO I = N, 2147483647
         KTOP = KTOP + 1
      END DO
      END

C     => NESTED(6) = i32 1149
C     => NESTED(0) = i32 0
      FUNCTION NESTED(N)
      NESTED = 0
      DO 10 I = 1, N
      DO 10 J = I, 1, -1
         IF (MOD(I + J, 3) .EQ. 0) GO TO 10
         NESTED = NESTED + I * J
   10 CONTINUE
      DO 20 WHILE (NESTED .GT. 50)
   20 NESTED = NESTED - 7
      DO 30 X = 0.5, N, 1.5
         NESTED = NESTED + 100 * X
   30 END DO
      END

C     A LOOP THAT IS ENTERED IN TWO PLACES.
C     => KNOT(27) = i32 111
C     => KNOT(6) = i32 8
      FUNCTION KNOT(M)
      N = M
      KNOT = 0
      IF (MOD(N, 2) .EQ. 0) GO TO 20
   10 N = 3 * N + 1
      KNOT = KNOT + 1
   20 N = N / 2
      KNOT = KNOT + 1
      IF (N .EQ. 1) RETURN
      IF (MOD(N, 2)) 10, 20, 10
      END

C     => TABLES(1, 2) = f32 38.5
C     => TABLES(3, 1) = f32 -1193.0
C     => TABLES(4, 1) = bounds
      FUNCTION TABLES(I, J)
      PARAMETER (N = 3, HALF = 0.5)
      DIMENSION A(N, 2), K(0:3)
      REAL B(2) / 7.0, -8.0 /
      DATA ((A(L, M), M = 1, 2), L = 1, N) / 2*1.5, HALF, -2, 2*4E2 /
      DATA K(0), K(1) / 1, Z'1F' /, (K(L), L = 2, 3) / 2*-3 /
      TABLES = A(I, J) * K(I) + B(J)
      END

C     A SAVED VARIABLE LASTS FROM CALL TO CALL, BUT NOT FROM ROW TO ROW.
C     => KALLS(0) = i32 101
C     => KALLS(4) = i32 105
      FUNCTION KALLS(N)
      DO 10 I = 1, N
   10 KALLS = KOUNT()
      KALLS = KOUNT()
      END
      FUNCTION KOUNT()
      LOGICAL FIRST
      SAVE FIRST, K
      DATA FIRST / .TRUE. /
      IF (FIRST) K = 100
      FIRST = .FALSE.
      K = K + 1
      KOUNT = K
      END

C     ARRAYS ARE PASSED WHOLE, FROM AN ELEMENT ON, AND IN ANOTHER SHAPE.
C     => PASSED(2.0, 3) = f32 2112.0
C     => PASSED(0.5, 1) = f32 125.0625
C     => PASSED(1.0, 4) = bounds
      FUNCTION PASSED(X, N)
      DIMENSION W(6)
      CALL POWERS(X, 6, W)
      CALL SWAP(W(1), W(N))
      PASSED = TOTAL(W(4), N) + 1000 * CORNER(W, 2)
      END
      SUBROUTINE POWERS(X, N, P)
      DIMENSION P(N)
      P(1) = X
      DO 10 I = 2, N
   10 P(I) = X * P(I - 1)
      END
      FUNCTION TOTAL(A, N)
      DIMENSION A(1)
      TOTAL = 0
      DO 10 I = 1, N
   10 TOTAL = TOTAL + A(I)
      END
      FUNCTION CORNER(A, N)
      DIMENSION A(N, *)
      CORNER = A(1, 2)
      END

C     => SWAP(1.0, 2.0) = f32 2.0, f32 1.0
      SUBROUTINE SWAP(A, B)
      T = A
      A = B
      B = T
      END

C     => ROOTS(1.0, -3.0, 2.0) = f64 2.0, f64 1.0, i32 0
C     => ROOTS(1.0, 0.0, 1.0) = f64 0.0, f64 0.0, i32 1
      SUBROUTINE ROOTS(A, B, C, X1, X2, IER)
      IMPLICIT REAL*8 (A-H, O-Z)
      X1 = 0
      X2 = 0
      IER = 1
      IF (B * B .LT. 4 * A * C) RETURN
      X1 = (-B + DSQRT(B * B - 4 * A * C)) / (2 * A)
      X2 = C / (A * X1)
      IER = 0
      END

C     => AREAS(2.0) = f32 12.138958
      FUNCTION AREAS(X)
      EXTERNAL CUBE
      INTRINSIC SQRT
      AREAS = TRAPEZ(CUBE, X) + TRAPEZ(SQRT, X)
      END
      FUNCTION TRAPEZ(F, X)
      TRAPEZ = (F(0.0) + F(X)) / 2
      DO 10 I = 1, 3
   10 TRAPEZ = TRAPEZ + F(I * X / 4)
      END
      FUNCTION CUBE(X)
      SQ(Y) = Y * Y
      CUBE = X * SQ(X)
      END

C     A BLOCK IS SHARED BY POSITION, WHATEVER ITS NAMES AND SHAPES.
C     => SHARED(3.0) = f32 180.0
      FUNCTION SHARED(X)
      COMMON /STATE/ P, Q, R /TABLE/ T(2)
      P = X
      Q = 2 * X
      CALL SUMUP
      SHARED = R * T(2)
      END
      SUBROUTINE SUMUP
      COMMON /STATE/ V(3)
      V(3) = V(1) + V(2)
      END
      BLOCK DATA
      COMMON /TABLE/ T1, T2
      DATA T1, T2 / 10.0, 20.0 /
      END

C     => KWORDS(1.5) = i32 1074003968
      FUNCTION KWORDS(D)
      DOUBLE PRECISION D, E, ONE
      INTEGER HALVES(2)
      EQUIVALENCE (E, HALVES(1))
      DATA ONE / Z'3FF0000000000000' /
      E = D + ONE
      KWORDS = HALVES(2) + HALVES(1)
      END

C     => SMALL(4) = f64 2.220446049250313e-16
C     => SMALL(6) = domain
      DOUBLE PRECISION FUNCTION SMALL(I)
      DOUBLE PRECISION D1MACH
      EXTERNAL D1MACH
      SMALL = D1MACH(I) * (I1MACH(14) - 52) * R1MACH(4) * 2.0**23
      END

C     ONLY THE ROWS THAT REACH A FAILURE FAIL.
C     => GUARD(4.0) = f32 2.0
C     => GUARD(-1.0) = unknown_name
C     => GUARD(200.0) = domain
      FUNCTION GUARD(X)
      IF (X .LT. 0) CALL XERROR(13HX IS NEGATIVE, 13, 1, 2)
      IF (X .GT. 1) WRITE (6, 90) X
      IF (X .GT. 100) STOP 'TOO LARGE'
      GUARD = SQRT(X)
   90 FORMAT (1X, 9HIT'S HUGE, F8.2)
      END

C     => WIDEST(0.1) = f64 100.1000000014901
      DOUBLE PRECISION FUNCTION WIDEST(D)
      DOUBLE PRECISION D
      WIDEST = AMAX1(D, 0D0) + D**-2
      END

C     => LETTER(2) = i32 3
      FUNCTION LETTER(N)
      CHARACTER*3 WORDS(2)
      LOGICAL SAME
      DATA WORDS / 'ONE', 'TWO' /
      LETTER = 0
      DO 10 I = 1, 3
   10 IF (SAME(WORDS(N)(I:I), 'O')) LETTER = I
      END
      LOGICAL FUNCTION SAME(A, B)
      CHARACTER*(*) A, B
      SAME = A .EQ. B
      END

C     NOTHING ABOVE REACHES THESE, SO THEY NEED ONLY BE SKIPPED.
      PROGRAM MAIN
      NAMELIST /INPUT/ X
      OPEN (5, FILE = 'INPUT')
      READ (5, INPUT, END = 10)
   10 PRINT *, SIGNS(X)
      END
      SUBROUTINE ODDITY(P)
      STRUCTURE /POINT/
      POINTER (P, Q)
      Q.X = $1
      END
