/// Regression on any family: generalised linear models, their relatives with a dispersion, and users' own.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Glm

open System
open RbmFunctional
open RbmFunctional.Core

/// A family on some data, with the parameters that every rebuilding of it shares.
[<NoEquality; NoComparison>]
type private Regression =
    {
        Family: FamilyParts
        Mean: MeanModel
        Further: LinearPredictor[]
        Extras: Parameter[]
    }

let private links (regression: Regression) : Link[] =
    Array.map snd regression.Family.Predictors

let private predictors (regression: Regression) : LinearPredictor[] =
    Array.append [| regression.Mean.Predictor |] regression.Further

let private rowAt (regression: Regression) (response: Expr) (weight: Expr) (etas: Expr[]) : FamilyRow =
    FamilyRow(response, weight, links regression, etas, regression.Extras |> Array.map (fun extra -> extra[0]))

let private withData (data: Data) (regression: Regression) : Regression =
    let old = regression.Mean

    { regression with
        Mean = MeanModel.create old.Variance old.Link old.Predictor.Coefficients data
    }

/// Whether the coefficients of one predictor, whose inverse link is the mean, are all the parameters.
let private isSimple (family: FamilyParts) : bool =
    family.Predictors.Length = 1 && family.Extras.Length = 0 && family.Mean.IsNone

/// Whether the weights multiply the log-density. Those of a 0/1 response do, unless they are known to be trials.
let private areWeightsOutside (regression: Regression) : bool =
    let family, data = regression.Family, regression.Mean.Data

    let isBinary (weights: float[]) =
        Array.forall2 (fun y weight -> y = 0.0 || y = 1.0 || weight = 0.0) data.Response weights

    match data.Weights with
    | None -> false
    | Some _ when not family.HasWeightsInside -> true
    | Some weights ->
        isSimple family
        && regression.Mean.Variance = VarianceFunction.Binary
        && not data.AreTrials
        && isBinary weights

let private rowOf (regression: Regression) : FamilyRow =
    let data = regression.Mean.Data

    let weight =
        if areWeightsOutside regression then
            Expr.One
        else
            MeanModel.weight data

    rowAt regression (Expr.Column data.Response) weight (predictors regression |> Array.map _.Value)

let private weighted (regression: Regression) (model: Model) : Model =
    let data = regression.Mean.Data

    if areWeightsOutside regression then
        Model.weight data.Weights.Value model
    else
        MeanModel.withoutZeros data model

/// The expected information's weight w, and w μ″/μ′ for Firth's adjustment, in terms that do not underflow.
let private information (mean: MeanModel) (row: FamilyRow) : Expr * Expr =
    let link, eta = mean.Link, row.Predictor 0
    let slope (curve: Expr -> Expr) (at: Expr) = Expr.Derivative(curve, at)
    let first, second = slope link.LogMean eta, slope (slope link.LogMean) eta

    let other =
        row.Weight
        * (if mean.Variance = VarianceFunction.Binary then
               -slope link.LogComplement eta
           else
               slope link.Mean eta)

    other * first, other * (first * first + second)

/// A binary or a Poisson likelihood with no further parameter has an information in closed form, and the first has trials.
let private asExponentialFamily (regression: Regression) (row: FamilyRow) (model: Model) : Model =
    let family, mean = regression.Family, regression.Mean
    let isBinary = mean.Variance = VarianceFunction.Binary

    if isSimple family && (isBinary || family.Variance = Some VarianceFunction.Mean) then
        let informed =
            Capability.withInformation
                (if family.IsCanonical then
                     None
                 else
                     Some(information mean row))
                model

        if isBinary && mean.Link.VanishesBelow && mean.Link.SaturatesAbove then
            Capability.withTrials
                (if row.Weight.RowCount.HasValue then
                     Some(row.Weight.ToArray())
                 else
                     None)
                informed
        else
            informed
    else
        model

let private declare (regression: Regression) (model: Model) : Model =
    let family, mean = regression.Family, regression.Mean

    let declared =
        model
        |> MeanModel.declare mean
        |> Capability.withPredictors (predictors regression)

    let withMean =
        match family.Mean with
        | Some own ->
            Capability.withMean mean.Data.Response (rowAt regression (Expr.Constant nan) Expr.One >> own) declared
        | None when family.Variance.IsSome || mean.Variance = VarianceFunction.Binary -> declared
        | None -> Capability.withMean mean.Data.Response (fun etas -> mean.Link.Mean etas[0]) declared

    (withMean, regression.Extras, family.Extras)
    |||> Array.fold2 (fun sofar parameter extra -> Capability.withAncillary parameter extra.AtExactFit sofar)

/// A further predictor starts where its inverse link is a half, which every usual link allows.
let private started (regression: Regression) (model: Model) : Model =
    let rest (pearson: float) (mean: float) =
        let further =
            (regression.Further, (links regression)[1..])
            ||> Array.map2 (fun predictor link -> predictor.Nearest(Expr.Constant(link.Apply 0.5), Expr.One))

        Array.append
            (Array.concat further)
            (regression.Family.Extras |> Array.map (fun extra -> extra.Guess pearson mean))

    if regression.Further.Length + regression.Extras.Length = 0 then
        MeanModel.withStarts regression.Mean model
    else
        MeanModel.withPilot regression.Mean rest model

/// A list of outcomes is cut where no row has more than this probability left.
[<Literal>]
let private NegligibleMass = 1e-9

/// Or else where this many in a row have added less than that, since rounding may keep a total from reaching one.
[<Literal>]
let private QuietOutcomes = 40

[<Literal>]
let private MostOutcomes = 5_000

/// A row whose probabilities miss one by more than this has no expectations.
[<Literal>]
let private MostLostMass = 1e-3

/// The outcomes are made as they are read. The predictors are evaluated once, so that each node is arithmetic on data.
let private outcomesAt
    (regression: Regression)
    (logDensity: FamilyRow -> Expr)
    (outcomes: Outcomes)
    (model: Model)
    (theta: float[])
    : (Model * float[]) seq =
    let row, rows = rowOf regression, model.RowCount
    let frozen = row.Map(fun value -> Expr.Column(Model.values theta value model))
    let weights = defaultArg regression.Mean.Data.Weights (Array.create rows 1.0)

    let multipliers =
        if areWeightsOutside regression then
            weights
        else
            Array.map (sign >> float) weights

    let outcome (values: float[]) (chances: float[]) =
        Model.objective (logDensity (row.With(Expr.Column values))), Array.map2 (*) multipliers chances

    seq {
        let left = weights |> Array.map (sign >> float)

        let nodes =
            outcomes.Nodes.Invoke(frozen, Func<Expr, Expr>(frozen.With >> logDensity)).GetEnumerator()

        let mutable count, quiet = 0, 0

        while Array.max left > NegligibleMass
              && quiet < QuietOutcomes
              && count < MostOutcomes
              && nodes.MoveNext() do
            let struct (value, chance) = nodes.Current

            let chances =
                chance.ToArray rows
                |> Array.map (fun mass -> if Double.IsFinite mass then mass else 0.0)

            for i in 0 .. rows - 1 do
                left[i] <- left[i] - chances[i] * float (sign weights[i])

            count <- count + 1
            let isQuiet = Array.max chances < NegligibleMass

            quiet <-
                if isQuiet && Array.max left < MostLostMass then
                    quiet + 1
                else
                    0

            if Array.max chances > 0.0 then
                outcome (value.ToArray rows) chances

        if left |> Array.exists (fun mass -> abs mass > MostLostMass) then
            outcome regression.Mean.Data.Response (Array.create rows nan)
    }

let private quasiEquations (regression: Regression) : Model =
    let mean = regression.Mean
    let r = MeanModel.pearson mean

    Model.equations
        [
            Equation.Along(MeanModel.leverage mean * r, mean.Data.Design)
            Equation.Of(r * r - regression.Extras[0].[0])
        ]

let rec private build (regression: Regression) : Model =
    let family = regression.Family

    match family.LogDensity with
    | None ->
        quasiEquations regression
        |> declare regression
        |> weighted regression
        |> started regression
        |> MeanModel.atMeans regression.Mean (fun data -> quasiEquations (withData data regression))
    | Some logDensity ->
        let row = rowOf regression

        let model =
            Model.objective (logDensity row)
            |> Model.asLikelihood
            |> declare regression
            |> asExponentialFamily regression row
            |> weighted regression
            |> started regression

        let withOutcomes =
            family.Outcomes
            |> Option.fold
                (fun sofar outcomes -> Capability.withOutcomes (outcomesAt regression logDensity outcomes model) sofar)
                model

        family.Draw
        |> Option.fold (fun sofar draw -> Model.withSimulator (simulate regression draw model) sofar) withOutcomes

and private simulate
    (regression: Regression)
    (draw: Func<Random, float[], float, float>)
    (model: Model)
    (theta: float[])
    (random: Random)
    : Model =
    let data, count = regression.Mean.Data, regression.Family.Predictors.Length

    let means =
        (links regression, predictors regression)
        ||> Array.map2 (fun link predictor -> Model.values theta (link.Mean predictor.Value) model)

    let values =
        Array.append (Array.zeroCreate count) theta[theta.Length - regression.Extras.Length ..]

    let respond (i: int) (observed: float) =
        let weight = data.Weights |> Option.fold (fun _ weights -> weights[i]) 1.0

        for k in 0 .. count - 1 do
            values[k] <- means[k].[i]

        if weight = 0.0 then
            observed
        else
            draw.Invoke(random, values, weight)

    build (
        withData
            { data with
                Response = Array.mapi respond data.Response
                AreTrials = true
            }
            regression
    )

/// The regression of a response on a design. The parameters are the design's columns, then those of any further linear
/// predictors, then any dispersion.
let model (family: Family) (data: RegressionData) : Model =
    let parts, given = family.Parts, data.Data
    MeanModel.validate parts given

    if parts.LogDensity.IsNone && (parts.Extras.Length > 1 || parts.Mean.IsSome) then
        Checks.refuse
            $"The {parts.Name} family has no distribution, so it can have no other mean and no parameter but its dispersion."

    let further (name: string, _: Link) =
        let design, offset =
            given.Further
            |> List.tryFind (fst >> (=) name)
            |> Option.fold
                (fun _ (_, found) -> found)
                (Design.FromExpressions(given.Design.RowCount, struct ("(Intercept)", Expr.One)), None)

        MeanModel.predictorOf (MeanModel.coefficients $"{name}." design) design offset

    let extra (declared: Extra) =
        Parameter.Vector(
            [ MeanModel.besides given.Design declared.Label ],
            [| max 1.0 (declared.Lower + 1.0) |],
            declared.Lower
        )

    // Parameters are listed in the order in which they are made.
    let mean =
        MeanModel.create (MeanModel.shapeOf parts) family.Link (MeanModel.coefficients "" given.Design) given

    let others = Array.map further parts.Predictors[1..]

    build
        {
            Family = parts
            Mean = mean
            Further = others
            Extras = Array.map extra parts.Extras
        }
    |> Model.titled (String.Concat(parts.Name, " regression, ", family.Link.Name, " link"))
