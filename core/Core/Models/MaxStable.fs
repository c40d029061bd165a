/// Smith's Gaussian max-stable process on unit Fréchet margins. The parameters are `sigma11`, `sigma22` and `sigma12`.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.MaxStable

open System
open MathNet.Numerics.Distributions
open RbmFunctional
open RbmFunctional.Core

/// An exact draw of blocks × sites by extremal functions (Dombry, Engelke and Oesting, 2016): at each site in turn,
/// storms are drawn from the strongest down, and kept unless an earlier site should already have seen them.
let simulate
    (sites: struct (float * float) seq)
    (sigma11: float)
    (sigma22: float)
    (sigma12: float)
    (blocks: int)
    (random: Random)
    : float[,] =
    let places, determinant = Seq.toArray sites, sigma11 * sigma22 - sigma12 * sigma12
    Pairwise.checkSites places
    Checks.atLeast "The number of blocks" 1 blocks

    if not (sigma11 > 0.0 && determinant > 0.0 && Double.IsFinite determinant) then
        Checks.refuse "Σ must be positive definite."

    // In these coordinates storms are round, with unit spread.
    let us = places |> Array.map (fun (struct (x, _)) -> x / sqrt sigma11)

    let vs =
        places
        |> Array.map (fun (struct (x, y)) -> (y - sigma12 / sigma11 * x) / sqrt (determinant / sigma11))

    let result = Array2D.zeroCreate blocks places.Length

    for block in 0 .. blocks - 1 do
        let logs = Array.create places.Length -infinity

        for site in 0 .. places.Length - 1 do
            let mutable arrival = Exponential.Sample(random, 1.0)

            while -log arrival > logs[site] do
                let level, a, b =
                    -log arrival, Normal.Sample(random, 0.0, 1.0), Normal.Sample(random, 0.0, 1.0)

                let height (other: int) =
                    (let du, dv = us[other] - us[site], vs[other] - vs[site] in
                     level + du * (a - du / 2.0) + dv * (b - dv / 2.0))

                let mutable earlier = 0

                while earlier < site && height earlier < logs[earlier] do
                    earlier <- earlier + 1

                if earlier = site then
                    for other in site .. places.Length - 1 do
                        logs[other] <- max logs[other] (height other)

                arrival <- arrival + Exponential.Sample(random, 1.0)

        logs |> Array.iteri (fun site value -> result[block, site] <- exp value)

    result

/// Raw maxima brought to unit Fréchet margins by their ranks within each column. Ties share a rank, and NaN stays NaN.
let toUnitFrechet (maxima: float[,]) : float[,] =
    let result = Array2D.create (maxima.GetLength 0) (maxima.GetLength 1) nan

    for site in 0 .. maxima.GetLength 1 - 1 do
        let present =
            [| 0 .. maxima.GetLength 0 - 1 |]
            |> Array.filter (fun block -> not (Double.IsNaN maxima[block, site]))

        let ranks =
            MathNet.Numerics.Statistics.ArrayStatistics.RanksInplace(
                present |> Array.map (fun block -> maxima[block, site])
            )

        present
        |> Array.iteri (fun place block ->
            result[block, site] <- -1.0 / log (ranks[place] / float (present.Length + 1)))

    result

/// The bivariate log-density. It is NaN unless Σ is positive definite, which keeps the search where it is.
let private density (s11: Expr) (s22: Expr) (s12: Expr) (pair: Pair) : Expr =
    let determinant = s11 * s22 - s12 * s12

    let a =
        Expr.Sqrt(
            s22 * (pair.Dx * pair.Dx) + s11 * (pair.Dy * pair.Dy)
            - s12 * (2.0 * pair.Dx * pair.Dy)
        )
        / Expr.Sqrt determinant

    let logFirst, logSecond = Expr.Log pair.First, Expr.Log pair.Second
    let w = 0.5 * a + (logSecond - logFirst) / a
    let v = a - w

    // Under strong dependence both terms in the logarithm underflow.
    let both =
        Expr.LogSumExp(
            Expr.NormalLogCdf w + Expr.NormalLogCdf v,
            (logSecond - 0.5 * log (2.0 * Math.PI)) - 0.5 * w * w - Expr.Log a
        )

    both
    - Expr.NormalCdf w * (1.0 / pair.First)
    - Expr.NormalCdf v * (1.0 / pair.Second)
    - 2.0 * (logFirst + logSecond)

/// Each pair's extremal coefficient estimates its a² = hᵀΣ⁻¹h, which is linear in Σ⁻¹. Failing that, round storms.
let private starts (pairs: struct (int * int * float * float)[]) (maxima: float[,]) : float[] seq =
    let uniform =
        Array.init (maxima.GetLength 1) (fun site ->
            Array.init (maxima.GetLength 0) (fun block -> exp (-1.0 / maxima[block, site])))

    let normal, right = Engine.Dense(3, 3), Array.zeroCreate<float> 3

    for struct (first, second, dx, dy) in pairs do
        let us, vs = uniform[first], uniform[second]
        let mutable gaps = 0.0
        let mutable count = 0.0

        for block in 0 .. us.Length - 1 do
            if not (Double.IsNaN(us[block] - vs[block])) then
                gaps <- gaps + abs (us[block] - vs[block])
                count <- count + 1.0

        let coefficient = (count + gaps) / (count - gaps)

        // A pair that is nearly independent says little about its a.
        if count > 0.0 && coefficient > 1.0 then
            let a = 2.0 * Normal.InvCDF(0.0, 1.0, min coefficient 1.95 / 2.0)

            let x, weight =
                [| dx * dx; dy * dy; 2.0 * dx * dy |], exp (-a * a / 4.0) / (a * a * (dx * dx + dy * dy))

            for r in 0..2 do
                right[r] <- right[r] + weight * x[r] * a * a

                for c in 0..2 do
                    normal[r, c] <- normal[r, c] + weight * x[r] * x[c]

    let round =
        (normal[0, 0] + 2.0 * normal[0, 1] + normal[1, 1]) / (right[0] + right[1])

    [
        match Engine.Factor.Cholesky normal with
        | null -> ()
        | factor ->
            let p = factor.Solve right
            let determinant = p[0] * p[1] - p[2] * p[2]

            if p[0] > 0.0 && determinant > 0.05 * p[0] * p[1] then
                [| p[1] / determinant; p[0] / determinant; -p[2] / determinant |]
        if Double.IsFinite round then
            [| round; round; 0.0 |]
        [| 1.0; 1.0; 0.0 |]
    ]

let internal spec
    (cutoff: float)
    (places: struct (float * float)[])
    (siteName: int -> string)
    (maxima: float[,])
    : Spec =
    Pairwise.checkSites places

    maxima
    |> Array2D.iteri (fun block site value ->
        if value <= 0.0 || Double.IsInfinity value then
            Checks.refuse
                $"{siteName site} is {Checks.number value} in row {block + 1}; unit Fréchet maxima are positive and finite. Transform raw maxima by ranks (--ranks).")

    let pairs = Pairwise.within cutoff places (maxima.GetLength 0)

    for struct (a, b, dx, dy) in pairs do
        if dx = 0.0 && dy = 0.0 then
            Checks.refuse $"{siteName a} and {siteName b} have the same coordinates."

    let s11, s22, s12 =
        Parameter.Scalar("sigma11", 1.0, 0.0), Parameter.Scalar("sigma22", 1.0, 0.0), Parameter.Scalar "sigma12"

    let rec build (values: float[,]) : Spec =
        let draw (theta: float[]) (random: Random) =
            simulate places theta[0] theta[1] theta[2] (values.GetLength 0) random
            |> Array2D.mapi (fun block site value -> if Double.IsNaN values[block, site] then nan else value)
            |> build

        { Pairwise.spec cutoff places values (density s11 s22 s12) with
            Start = Start.Candidates(fun _ -> starts pairs values)
            Simulate = Some draw
        }

    build (Array2D.copy maxima)
    |> Spec.titled "Gaussian max-stable process, pairwise likelihood"

/// The pairwise likelihood of maxima with a row for each block and a column for each site, over the pairs within the cut-off.
let model (cutoff: float) (sites: struct (float * float) seq) (maxima: float[,]) : Model =
    Model(spec cutoff (Seq.toArray sites) (fun site -> $"Site {site + 1}") maxima)
