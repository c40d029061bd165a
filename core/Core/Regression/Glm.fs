/// Regression on any family: generalised linear models, their relatives with a dispersion, and users' own.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Glm

open System
open RbmFunctional
open RbmFunctional.Core

let private weighted (regression: Regression) (model: Model) : Model =
    let data = regression.Mean.Data

    match data.Weights with
    | None -> model
    | Some weights when Regression.areWeightsOutside regression -> Model.weight weights model
    | Some weights when Regression.absorbsWeights regression ->
        Capability.withPrecisionWeights weights (MeanModel.withoutZeros data model)
    | Some weights -> Capability.withPriorWeights weights (MeanModel.withoutZeros data model)

let private quasiEquations (regression: Regression) : Model =
    let mean = regression.Mean
    let r = MeanModel.pearson mean
    let score = MeanModel.leverage mean * r
    let along = MeanModel.along mean.Data.Design mean.Data.Effects

    match regression.Extras[0] with
    | Some phi -> Model.equations (along score @ [ Equation.Of(r * r - phi[0]) ])
    | None ->
        let logPhi = regression.Further[0]
        let precision = exp -logPhi.Value
        let ofDispersion = Equation.Along(r * r * precision - 1.0, logPhi.Design)
        Model.equations (along (score * precision) @ [ ofDispersion ])

let rec private build (regression: Regression) : Model =
    let family = regression.Family

    match family.LogDensity with
    | None ->
        let model =
            quasiEquations regression
            |> Declarations.parts regression
            |> weighted regression
            |> Declarations.start regression

        // With a formula for the dispersion, j is no longer linear in the response.
        if regression.Extras[0].IsSome then
            MeanModel.atMeans regression.Mean (fun data -> quasiEquations (Regression.withData data regression)) model
        else
            model
    | Some logDensity ->
        let row = Regression.row regression

        let model =
            Model.objective (LateEntry.conditioned regression row (logDensity row))
            |> Model.asLikelihood
            |> Declarations.parts regression
            |> Declarations.information regression row
            |> Declarations.particulars regression row
            |> LateEntry.withCaution regression row
            |> weighted regression
            |> Declarations.start regression

        let outcomes (declared: Outcomes) =
            Capability.withOutcomes (Responses.outcomes regression logDensity declared model)

        let simulate (theta: float[]) (random: Random) =
            build (Regression.withData (Responses.draw regression model theta random) regression)

        // The outcomes are those of a row that is watched from the start.
        Option.foldBack outcomes (family.Outcomes |> Option.filter (fun _ -> regression.Mean.Data.Entries.IsNone)) model
        |> if Responses.canDraw family then
               Model.withSimulator simulate
           else
               id

/// The family for the categories that the data have, and the data with each response as its category's place.
let private withCategories (family: Family) (data: Data) : Family * Data =
    let present =
        if family.HasCategories then
            data.InUse data.Response |> Array.distinct |> Array.sort
        else
            [||]

    if not family.HasCategories then
        family, data
    elif family.Levels.Count = 0 then
        let places =
            data.Response
            |> Array.map (fun y -> float (max 0 (Array.BinarySearch(present, y))))

        family.WithLevels(present |> Array.map _.ToString(Globalization.CultureInfo.InvariantCulture)),
        { data with Response = places }
    else
        let last = float family.Levels.Count - 1.0

        data.Response
        |> Checks.each data.ResponseName data.Describe $"it must be the place of a level, from 0 to {last}" (fun _ y ->
            (Double.IsInteger y && y >= 0.0 && y <= last) || not (Array.contains y present))

        let empty =
            Array.except present [| 0.0 .. last |]
            |> Array.map (fun place -> family.Levels[int place])

        if empty.Length > 0 then
            Checks.refuse
                $"{data.ResponseName} has no rows in the category {Checks.quoted empty}, whose parameters would have no finite estimate. Leave it out of the levels."

        family, data

/// The regression of a response on a design. The parameters are the design's columns, then those of any further linear
/// predictors, then any dispersion, then the variances and covariances of any random effects.
let model (family: Family) (data: RegressionData) : Model =
    let observed = Censoring.atLimits family.Parts data.Data
    Validation.validate family.Parts observed
    Validation.validateLateEntry family.Parts observed
    let resolved, placed = withCategories family observed

    let parts, coded =
        match placed.Variances with
        | Some variances -> MixedValidation.withKnownVariances resolved.Parts placed variances
        | None -> resolved.Parts, placed

    Option.iter (MixedValidation.validate parts coded) coded.Random

    let design =
        if parts.HasIntercept then
            coded.Design
        else
            coded.Design.WithoutConstant()

    let given = { coded with Design = design }

    if parts.LogDensity.IsNone && (parts.Extras.Length > 1 || parts.Mean.IsSome) then
        Checks.refuse
            $"The {parts.Name} family has no distribution, so it can have no other mean and no parameter but its dispersion."

    // Each of the predictors that share the formula has effects of its own.
    let effectsOf (name: string) =
        given.Effects
        |> Option.map (fun effects -> if parts.SharesTerms then effects.Another name else effects)

    let firstName = fst parts.Predictors[0]
    let effects = effectsOf firstName
    let ofFirst = { given with Effects = effects }

    let termsOf (name: string) =
        given.Further |> List.tryFind (fst >> (=) name) |> Option.map snd

    let further (name: string) (prefix: string) =
        let design, offset, effects =
            match termsOf name with
            | _ when parts.SharesTerms && name <> Validation.Dispersion -> given.Design, given.Offset, effectsOf name
            | Some(design, offset) -> design, offset, None
            | None -> Design.FromExpressions(given.Design.RowCount, struct ("(Intercept)", Expr.One)), None, None

        MeanModel.predictorOf (MeanModel.coefficients $"{prefix}." design) design offset effects

    let modelled =
        parts.DispersionPlace
        |> Option.filter (fun _ ->
            (termsOf Validation.Dispersion).IsSome
            && not (Array.contains Validation.Dispersion parts.FurtherNames))

    let extra (place: int) (declared: Extra) =
        if modelled = Some place then
            None
        else
            let name = MeanModel.besides given.Design declared.Label
            Some(Parameter.Vector([ name ], [| max 1.0 (declared.Lower + 1.0) |], declared.Lower))

    // Parameters are listed in the order in which they are made.
    let prefix = if parts.SharesTerms then $"{firstName}." else ""
    let first = MeanModel.coefficients prefix given.Design

    let others =
        [|
            for name, _ in parts.Predictors[1..] -> further name name
            for place in Option.toList modelled -> further Validation.Dispersion parts.Extras[place].Label
        |]

    let regression =
        {
            Family = parts
            Mean = MeanModel.create parts.Shape family.Link first ofFirst
            Further = others
            Extras = Array.mapi extra parts.Extras
        }

    let title = String.Concat(parts.Name, " regression, ", family.Link.Name, " link")

    match coded.Random with
    | None -> build regression |> Model.titled title
    | Some terms ->
        Mixed.build build terms (Mixed.covariance terms) regression
        |> Model.titled (
            if coded.Variances.IsSome then
                "random-effects meta-analysis"
            else
                $"mixed {title}"
        )
