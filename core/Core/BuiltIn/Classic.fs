/// Ready-made estimators that are not regressions of a family.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Classic

open System
open RbmFunctional
open RbmFunctional.Core

let private finite (what: string) (values: float seq) : float[] =
    let copy = Seq.toArray values
    Checks.finite what Checks.rowName copy
    copy

/// The ratio of two means, called `ratio`.
let ratio (numerator: float seq) (denominator: float seq) : Model =
    let y, x =
        Expr.Column(finite "The numerator" numerator), Expr.Column(finite "The denominator" denominator)

    Model.equations [| Equation.Of(y - Parameter.Scalar "ratio" * x) |]
    |> Model.titled "ratio of means"

/// An autoregression by least squares, with parameters `ar1`, `ar2` and so on, and the default windows.
let autoregression (order: int) (intercept: bool) (series: float seq) : Model =
    let observed = finite "The series" series
    Checks.atLeast "The order" 1 order

    let checkLength (values: float[]) =
        Checks.atLeast "The length of the series" (2 * min order values.Length + 3) values.Length

    checkLength observed
    let lags = [| (if intercept then 0 else 1) .. order |]

    let names =
        lags |> Array.map (fun lag -> if lag = 0 then "(Intercept)" else $"ar{lag}")

    let beta = Parameter.Vector names

    let rec build (values: float[]) : Model =
        checkLength values
        let rows = values.Length - order

        let lagged (lag: int) =
            Expr.Column(Array.sub values (order - lag) rows)

        let design =
            Design.FromExpressions(
                rows,
                Array.map2 (fun name lag -> struct (name, (if lag = 0 then Expr.One else lagged lag))) names lags
            )

        let predictor = LinearPredictor(beta, design)
        let residual = lagged 0 - predictor.Value
        let model = Model.objective (-Expr.Pow(residual, 2.0))

        let fromResiduals (theta: float[]) (random: Random) =
            let residuals = Model.values theta residual model
            let mean, made = Array.average residuals, Array.copy values

            for t in order .. made.Length - 1 do
                made[t] <- residuals[random.Next rows] - mean

                for k in 0 .. lags.Length - 1 do
                    made[t] <- made[t] + theta[k] * (if lags[k] = 0 then 1.0 else made[t - lags[k]])

            build made

        model
        |> Model.withDependence (Dependence.windows None)
        |> Capability.withPredictors [ predictor ]
        |> Capability.withSeries values.Length (Array.map (Array.get values) >> build) fromResiduals

    build observed |> Model.titled $"AR({order}) by least squares"

let private instrumented
    (effects: Effects option)
    (regressors: Design)
    (instruments: Design)
    (response: float seq)
    : Model =
    let predictorOf (beta: Parameter) (design: Design) (own: Effects option) =
        MeanModel.predictorOf beta design None own

    let predictor =
        predictorOf (MeanModel.coefficients "" regressors) regressors effects

    let residual, names =
        Expr.Column(finite "The response" response) - predictor.Value, Seq.toArray regressors.Names

    let exogenous, endogenous =
        Array.init names.Length id
        |> Array.partition (fun k -> Seq.contains names[k] instruments.Names)

    if instruments.Names.Count < names.Length then
        Checks.refuse
            $"There are {instruments.Names.Count} instruments for {names.Length} regressors; each regressor needs one. List the exogenous regressors among the instruments."

    // Stacking the first stages lets the adjustment account for their being estimated.
    let twoStage () =
        let stages =
            endogenous
            |> Array.map (fun k -> Parameter.Vector [| for name in instruments.Names -> $"{names[k]}~{name}" |])

        let own =
            endogenous |> Array.map (fun k -> effects |> Option.map _.Another(names[k]))

        let fitted =
            (own, stages)
            ||> Array.map2 (fun each stage -> (predictorOf stage instruments each).Value)

        let first =
            endogenous
            |> Array.mapi (fun place k -> MeanModel.along instruments own[place] (regressors[k] - fitted[place]))
            |> List.concat

        let second =
            [
                if exogenous.Length > 0 then
                    let columns = exogenous |> Array.map (fun k -> struct (names[k], regressors[k]))
                    Equation.Along(residual, Design.FromExpressions(regressors.RowCount, columns))
                for each in Option.toList effects do
                    Equation.ForEffects(residual, each)
                for each in fitted do
                    Equation.Of(each * residual)
            ]

        let stacked =
            Model.stack
                [
                    if first.Length > 0 then
                        Model.equations first
                    Model.equations second
                ]

        stages
        |> Array.fold (fun model stage -> Capability.withAncillary stage None model) stacked

    let withFirstStage (k: int) =
        let stage = MeanModel.coefficients "" instruments

        let excluded =
            Seq.zip instruments.Names stage.Elements
            |> Seq.filter (fun (name, _) -> not (Array.contains name names))
            |> Seq.map snd

        let gap = regressors[k] - (predictorOf stage instruments effects).Value
        Capability.withFirstStage names[k] (Model.objective (-Expr.Pow(gap, 2.0))) excluded

    (if instruments.Names.Count = names.Length then
         Model.equations (MeanModel.along instruments effects residual)
     else
         twoStage ())
    |> Capability.withPredictors [ predictor ]
    |> Array.foldBack withFirstStage (Array.rev endogenous)
    |> Model.titled "instrumental variables"

/// Instrumental variables. A regressor is exogenous if an instrument has its name. With more instruments than
/// regressors this is two-stage least squares, and the first stages' coefficients follow those of the regressors.
let instrumentalVariables (regressors: Design) (instruments: Design) (response: float seq) : Model =
    instrumented None regressors instruments response

/// The same with fixed effects in every stage, which stand for the intercept.
let instrumentalVariablesWith
    (effects: Effects)
    (regressors: Design)
    (instruments: Design)
    (response: float seq)
    : Model =
    instrumented (Some effects) (regressors.Without "(Intercept)") (instruments.Without "(Intercept)") response
