/// Regression with normal random effects in its first linear predictor.
module internal RbmFunctional.Core.Mixed

open System
open MathNet.Numerics.Distributions
open MathNet.Numerics.LinearAlgebra
open RbmFunctional
open RbmFunctional.FSharp

/// The parameters of Σ. The intercept's effect is named after the groups, as in var(id), and a slope's as in var(id:age).
let covariance (terms: RandomTerms) : Expr[] =
    terms.Design.Names
    |> Seq.map (fun name ->
        if name = "(Intercept)" then
            terms.Name
        else
            $"{terms.Name}:{name}")
    |> Latent.covariance

/// The lower triangle of a Σ that adds a variance of one to the average row, whatever the origin and the units of Z.
let private unitCovariance (terms: RandomTerms) : float[] =
    let rows, size = terms.Groups.Length, terms.Design.Names.Count

    let _, r =
        LinearMixed.factors (Array.zeroCreate rows) 1 (Array.init size (fun k -> terms.Design[k].ToArray rows))

    for k in 0 .. size - 1 do
        if r[k].[k].[0] = 0.0 then
            Checks.refuse
                $"The random effect of '{terms.Design.Names[k]}' is zero or a combination of the others in every row. Leave it out."

    let inverse =
        Matrix<float>
            .Build.Dense(size, size, (fun row column -> if row <= column then r[column].[row].[0] else 0.0))
            .Inverse()

    let product = inverse.TransposeAndMultiply inverse

    [|
        for row in 0 .. size - 1 do
            for column in 0..row -> product[row, column] * float rows / float size
    |]

/// A covariate lies far from zero if its mean is this many times its standard deviation.
[<Literal>]
let private FarFromZero = 100.0

/// The intercept's effect belongs to a covariate of zero. Far from there, it is all but a multiple of the slope's.
let private withOriginCaution (terms: RandomTerms) (model: Model) : Model =
    let isFar (k: int) =
        let struct (mean, spread) =
            MathNet.Numerics.Statistics.ArrayStatistics.MeanStandardDeviation(terms.Design[k].ToArray model.RowCount)

        spread > 0.0 && abs mean > FarFromZero * spread

    let caution (sofar: Model) (k: int) =
        Capability.withCaution
            $"'{terms.Design.Names[k]}' lies far from zero, so rounding can hardly tell its random slope from the other effects. Subtract a typical value from it."
            (fun _ -> true)
            sofar

    match terms.Design.Names.Count with
    | 1 -> model
    | size -> [ 0 .. size - 1 ] |> List.filter isFar |> List.fold caution model

/// The rows' log-density given their group's effects.
let private conditional (regression: Regression) (terms: RandomTerms) (effects: Expr[]) : Expr =
    let shift =
        effects |> Array.mapi (fun k u -> terms.Design[k] * u) |> Array.reduce (+)

    let row = (Regression.row regression).Shifted shift

    let density =
        LateEntry.conditioned regression row (regression.Family.LogDensity.Value row)

    if Regression.areWeightsOutside regression then
        MeanModel.weight regression.Mean.Data * density
    else
        density

/// What a family says of its rows, less what is false once the effects are integrated out: margins, drift and residuals.
let private declare (regression: Regression) (terms: RandomTerms) (model: Model) : Model =
    let data = regression.Mean.Data

    let own =
        { regression with
            Regression.Family.Margins = None
            Regression.Family.Residuals = None
            Regression.Mean.Data.Entries = None
            Regression.Mean.Predictor =
                MeanModel.predictorOf regression.Mean.Predictor.Coefficients data.Design data.Offset None
        }

    let weighted =
        if Regression.absorbsWeights regression then
            Capability.withPrecisionWeights
        else
            Capability.withPriorWeights

    // Weights that multiply the log-densities leave a likelihood only if they count rows.
    let isLikelihood =
        not (Regression.areWeightsOutside regression)
        || Array.forall Checks.isWhole (Regression.weights regression)

    (if isLikelihood then Model.asLikelihood model else model)
    |> Declarations.parts own
    |> Declarations.particulars own (Regression.row own)
    |> Option.foldBack weighted (Option.map Seq.ofArray data.Weights)
    |> withOriginCaution terms
    |> Capability.withRandomDesign terms.Name terms.Design
    |> WithinGroups.declare regression

/// A search starts with at least this share of the residual variance between groups, since it could not leave zero.
[<Literal>]
let private LeastShare = 0.1

/// A dispersion below this share of its starting value is on its way to zero.
[<Literal>]
let private Vanishing = 1e-6

let private inClosedForm (regression: Regression) (terms: RandomTerms) (sigma: Expr[]) : Model =
    let mean = regression.Mean
    let parts, beta = LinearMixed.split mean.Data terms, mean.Predictor.Coefficients
    let dispersion = regression.Extras |> Array.tryHead |> Option.flatten
    let phi = dispersion |> Option.fold (fun _ own -> own[0]) Expr.One
    let unit, freedom = unitCovariance terms, LinearMixed.freedomWithin parts

    if freedom = 0 && dispersion.IsSome then
        Checks.refuse
            $"No group of '{terms.Name}' has more rows than random effects, so their covariance and the dispersion are not identified apart. Use fewer random effects."

    let expected (theta: float[]) =
        let scale = if dispersion.IsSome then theta[beta.Length] else 1.0
        let truth = theta[.. beta.Length - 1], scale, theta[theta.Length - sigma.Length ..]
        Seq.singleton (LinearMixed.likelihood parts beta phi sigma (Some truth), Array.create parts.Rows 1.0)

    let meanWeight =
        mean.Data.Weights |> Option.fold (fun _ all -> Array.average all) 1.0

    // The residuals of least squares are shared out between φ and Σ.
    let shareOut (start: float[]) =
        let coefficients, total, (y, x) =
            start[.. beta.Length - 1], Array.last start, parts.Within

        let residuals =
            (Frozen.column y - Expr.Sum(coefficients |> Array.mapi (fun k b -> b * x[k]))).ToArray parts.Rows

        let within =
            if dispersion.IsNone then
                1.0
            else
                max (Vanishing * total) (Array.sumBy (fun e -> e * e) residuals / float freedom)

        let between = max (total - within) (LeastShare * max total within) / meanWeight

        [|
            yield! coefficients
            if dispersion.IsSome then
                yield within
            for each in unit -> between * each
        |]

    let isVanishing (theta: float[]) =
        dispersion.IsSome
        && theta[beta.Length] < Vanishing * Vanishing * Array.averageBy (fun y -> y * y) (fst parts.Within)

    LinearMixed.likelihood parts beta phi sigma None
    |> Capability.withRandomEffects terms.Keys sigma (conditional regression terms)
    |> declare regression terms
    |> Capability.withOutcomes expected
    |> Capability.withCaution
        "The terms and the random effects fit every row almost exactly, so no variance is left within groups."
        isVanishing
    |> MeanModel.withPilot mean (fun pearson _ -> [| pearson |]) shareOut

/// The variance between groups at which a search starts, on the scale of log-odds or of log-counts.
[<Literal>]
let private UsualVariance = 0.5

let private byQuadrature (pilot: Model) (regression: Regression) (terms: RandomTerms) (sigma: Expr[]) : Model =
    let mean = regression.Mean

    // A measured response has units, so its own spread sets the scale.
    let variance =
        if
            regression.Family.Categories.IsSome
            || List.contains mean.Variance [ VarianceFunction.Binary; VarianceFunction.Mean ]
        then
            UsualVariance
        else
            let linked =
                mean.Data.Response |> Array.map mean.Link.Apply |> Array.filter Double.IsFinite

            let spread = MathNet.Numerics.Statistics.ArrayStatistics.Variance linked
            if spread > 0.0 then 0.25 * spread else UsualVariance

    let start = unitCovariance terms |> Array.map ((*) variance)

    Latent.normal terms.Keys sigma (conditional regression terms)
    |> declare regression terms
    |> Capability.withPilot pilot (fun theta -> Array.append theta start)

/// One draw from N(0, Σ), which may be singular. Each effect is drawn in turn, and the others are conditioned on it.
let private drawEffects (random: Random) (size: int) (lower: float[]) : float[] =
    let left, effects = Array.copy lower, Array.zeroCreate<float> size
    let place (row: int) (column: int) = row * (row + 1) / 2 + column

    for k in 0 .. size - 1 do
        let pivot, draw = left[place k k], Normal.Sample(random, 0.0, 1.0)

        if pivot > 0.0 then
            for row in k .. size - 1 do
                effects[row] <- effects[row] + draw * left[place row k] / sqrt pivot

                for column in k + 1 .. row do
                    left[place row column] <- left[place row column] - left[place row k] * left[place column k] / pivot

    effects

/// The data with new effects for the groups, and responses drawn given those.
let private draw (regression: Regression) (terms: RandomTerms) (model: Model) (theta: float[]) (random: Random) : Data =
    let data, size = regression.Mean.Data, terms.Design.Names.Count
    let lower = theta[theta.Length - size * (size + 1) / 2 ..]
    let effects = Array.init terms.Count (fun _ -> drawEffects random size lower)

    let shift =
        Expr.Sum
            [
                for k in 0 .. size - 1 do
                    terms.Design[k]
                    * Frozen.column (terms.Groups |> Array.map (fun group -> effects[group].[k]))
                for offset in Option.toList data.Offset do
                    Frozen.column offset
            ]

    let given =
        Regression.withData
            { data with
                Offset = Some(shift.ToArray model.RowCount)
            }
            regression

    { Responses.draw given model theta random with
        Offset = data.Offset
    }

/// `plain` builds the same regression without random effects, which gives starting values and finds separation.
let rec build (plain: Regression -> Model) (terms: RandomTerms) (sigma: Expr[]) (regression: Regression) : Model =
    let model =
        if MixedValidation.isLinear regression.Family regression.Mean.Data then
            inClosedForm regression terms sigma
        else
            byQuadrature (plain regression) regression terms sigma

    let simulate (theta: float[]) (random: Random) =
        build plain terms sigma (Regression.withData (draw regression terms model theta random) regression)

    if Responses.canDraw regression.Family then
        Model.withSimulator simulate model
    else
        model
