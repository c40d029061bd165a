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

/// a = √(hᵀΣ⁻¹h). It is NaN unless Σ is positive definite, which keeps every search there.
let private separation (s11: Expr) (s22: Expr) (s12: Expr) (dx: Expr) (dy: Expr) : Expr =
    Expr.Sqrt(s22 * (dx * dx) + s11 * (dy * dy) - s12 * (2.0 * dx * dy))
    / Expr.Sqrt(s11 * s22 - s12 * s12)

/// The bivariate log-density.
let private density (s11: Expr) (s22: Expr) (s12: Expr) (pair: Pair) : Expr =
    let a = separation s11 s22 s12 pair.Dx pair.Dy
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

/// A pair's extremal coefficient, 2Φ(a/2) under the model, from the mean gap between its two uniform scores.
let private extremalCoefficient (us: float[]) (vs: float[]) : float =
    let mutable gaps = 0.0
    let mutable count = 0.0

    for block in 0 .. us.Length - 1 do
        if not (Double.IsNaN(us[block] - vs[block])) then
            gaps <- gaps + abs (us[block] - vs[block])
            count <- count + 1.0

    (count + gaps) / (count - gaps)

/// The Σ whose extremal coefficients are closest to the pairs' own, by least squares from the best round storms.
let private starts (pairs: struct (int * int * float * float)[]) (maxima: float[,]) : float[] seq =
    let uniform =
        Array.init (maxima.GetLength 1) (fun site ->
            Array.init (maxima.GetLength 0) (fun block -> exp (-1.0 / maxima[block, site])))

    let observed, dx, dy =
        pairs
        |> Array.map (fun (struct (first, second, x, y)) -> extremalCoefficient uniform[first] uniform[second], x, y)
        |> Array.filter (fun (coefficient, _, _) -> Double.IsFinite coefficient)
        |> Array.unzip3

    let misfit (s11: Expr) (s22: Expr) (s12: Expr) =
        Expr.Pow(
            Expr.Column observed
            - 2.0
              * Expr.NormalCdf(0.5 * separation s11 s22 s12 (Expr.Column dx) (Expr.Column dy)),
            2.0
        )

    let spread = Array.map2 (fun x y -> x * x + y * y) dx dy |> Array.average

    let round =
        [ for power in -7 .. 10 -> spread * 3.0 ** float power ]
        |> List.minBy (fun size ->
            (misfit (Expr.Constant size) (Expr.Constant size) (Expr.Constant 0.0)).ToArray()
            |> Array.sum)

    let squares =
        misfit (Parameter.Scalar("s11", round, 0.0)) (Parameter.Scalar("s22", round, 0.0)) (Parameter.Scalar "s12")

    let fit = Model.objective -squares |> Model.fit Method.M

    // From a few blocks, least squares can make the storms into needles, where the likelihood is flat.
    let isSound (s: float[]) =
        s[0] * s[1] - s[2] * s[2] > 0.02 * (s[0] + s[1]) ** 2.0

    [
        if fit.Status = FitStatus.Converged && isSound (Seq.toArray fit.Estimates) then
            Seq.toArray fit.Estimates
        [| round; round; 0.0 |]
    ]

/// `model`, with a way to name a site, counted from zero, in messages.
let modelNaming
    (siteName: int -> string)
    (cutoff: float)
    (sites: struct (float * float) seq)
    (maxima: float[,])
    : Model =
    let places = Seq.toArray sites
    Pairwise.checkSites places

    maxima
    |> Array2D.iteri (fun block site value ->
        if value <= 0.0 || Double.IsInfinity value then
            Checks.refuse
                $"{siteName site} is {Checks.number value} in row {block + 1}; unit Fréchet maxima are positive and finite. Raw maxima must first be transformed, as by their ranks.")

    let pairs = Pairwise.within cutoff places (maxima.GetLength 0)

    for struct (a, b, dx, dy) in pairs do
        if dx = 0.0 && dy = 0.0 then
            Checks.refuse $"{siteName a} and {siteName b} have the same coordinates."

    let s11, s22, s12 =
        Parameter.Scalar("sigma11", 1.0, 0.0), Parameter.Scalar("sigma22", 1.0, 0.0), Parameter.Scalar "sigma12"

    let rec build (values: float[,]) : Model =
        let draw (theta: float[]) (random: Random) =
            simulate places theta[0] theta[1] theta[2] (values.GetLength 0) random
            |> Array2D.mapi (fun block site value -> if Double.IsNaN values[block, site] then nan else value)
            |> build

        Pairwise.objective cutoff places values (density s11 s22 s12)
        |> Capability.withStartingRule (fun () -> starts pairs values)
        |> Model.withSimulator draw

    build (Array2D.copy maxima)
    |> Model.titled "Gaussian max-stable process, pairwise likelihood"

/// The pairwise likelihood of maxima with a row for each block and a column for each site, over the pairs within the cut-off.
let model (cutoff: float) (sites: struct (float * float) seq) (maxima: float[,]) : Model =
    modelNaming (fun site -> $"Site {site + 1}") cutoff sites maxima
