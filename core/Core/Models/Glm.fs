namespace RbmFunctional.FSharp

open System
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

/// The data of a regression.
[<RequireQualifiedAccess>]
module RegressionData =
    /// A response and its covariates.
    let create (design: Design) (response: float seq) : RegressionData =
        RegressionData(design, Seq.toArray response, None, None, ("The response", "The weight"), Checks.rowName, false)

    /// Prior weights: the m of each family's variance, and for a binomial proportion its number of trials.
    let withWeights (weights: float seq) (data: RegressionData) : RegressionData =
        data.With(data.Design, data.Response, Some(Seq.toArray weights), data.Offset)

    /// A known part of the linear predictor.
    let withOffset (offset: float seq) (data: RegressionData) : RegressionData =
        data.With(data.Design, data.Response, data.Weights, Some(Seq.toArray offset))

/// Generalised linear models, and their relatives with a dispersion.
[<RequireQualifiedAccess>]
module Glm =
    /// The expected information's weight w, and w μ″/μ′ for Firth's adjustment, in terms that do not underflow.
    let private information (family: FamilyParts) (row: Row) : Metric =
        let link = family.Link.Parts

        let slope (of': Expr -> Expr) (eta: Expr) =
            Expr.Derivative(Func<Expr, Expr> of', eta)

        let first, second = slope link.LogMean row.Eta, slope (slope link.LogMean) row.Eta

        let other =
            row.M
            * (if family.Variance = Variance.Binary then
                   -slope link.LogComplement row.Eta
               else
                   slope link.Mean row.Eta)

        let dot = if row.Eta.Op = Op.Dot then row.Eta else row.Eta.A
        Metric(dot, other * first, other * (first * first + second))

    /// Binomial and Poisson models. With the canonical link j is the expected information, so none is declared.
    let private withoutDispersion
        (family: FamilyParts)
        (data: RegressionData)
        (regression: Regression)
        (density: Row -> Expr -> Expr)
        : Spec =
        let row, isBinomial = MeanModel.row regression, family.Variance = Variance.Binary
        let spec = MeanModel.ofContribution family data regression (density row null)

        let isCanonical =
            obj.ReferenceEquals(family.Link, (if isBinomial then Link.logit else Link.log))

        let piece = spec.Pieces[0]

        { spec with
            Pieces =
                if isCanonical then
                    spec.Pieces
                else
                    [|
                        Piece(piece.Rows, null, piece.Objective, [||], Metric = information family row)
                    |]
            HasFirth = true
            Trials =
                if isBinomial && family.Link.VanishesBelow && family.Link.SaturatesAbove then
                    let one, weights = Column(null, 1.0), Column(Option.toObj data.Weights, 1.0)

                    let isBinary () =
                        data.Response
                        |> Array.indexed
                        |> Array.forall (fun (i, y) -> y = 0.0 || y = 1.0 || weights[i] = 0.0)

                    if data.Weights.IsSome && not data.AreTrials && isBinary () then
                        Some { Counts = one; Weights = weights }
                    else
                        Some { Counts = weights; Weights = one }
                else
                    None
        }

    let rec private build (family: FamilyParts) (beta: Parameter) (phi: Expr) (data: RegressionData) : Spec =
        let regression = MeanModel.create family beta data

        let spec =
            match family.Density, family.Dispersion with
            | Some density, None -> withoutDispersion family data regression density
            | Some density, Some dispersion ->
                Combinators.objective (density (MeanModel.row regression) phi)
                |> MeanModel.extended family dispersion data regression
            | None, dispersion ->
                let r = Regression.pearson regression

                Combinators.equations
                    [|
                        Equation.Along(MeanModel.leverage regression * r, data.Design)
                        Equation.Of(r * r - phi)
                    |]
                |> MeanModel.extended family dispersion.Value data regression

        let simulate (draw: Random -> float -> float -> float -> float) (theta: float[]) (random: Random) =
            let weights, means =
                Column(Option.toObj data.Weights, 1.0), (MeanModel.atMeans regression spec data theta).Response

            let response =
                means
                |> Array.mapi (fun i mu ->
                    if weights[i] = 0.0 then
                        data.Response[i]
                    else
                        draw random mu weights[i] (Array.last theta))

            build
                family
                beta
                phi
                (RegressionData(data.Design, response, data.Weights, data.Offset, data.Names, data.Describe, true))

        { (data.Weights
           |> Option.fold (fun whole weights -> Combinators.withoutZeros weights whole) spec) with
            IsLikelihood = family.Density.IsSome
            HasFractionalCounts =
                (family.Variance = Variance.Mean || family.Variance = Variance.Binary)
                && family.Density.IsSome
                && Option.exists Combinators.areFractional data.Weights
            Simulate = Option.map simulate family.Draw
            Expected =
                if family.Density.IsSome then
                    None
                else
                    Some(MeanModel.atMeans regression spec data >> build family beta phi)
        }

    let internal coefficients (design: Design) : Parameter =
        if design.Width > Limits.Parameters - 2 then
            Checks.refuse $"The design has {design.Width} columns; the limit is {Limits.Parameters - 2}."

        // A column g1 and level 1 of a factor g would otherwise share a name.
        let taken = Collections.Generic.HashSet<string>()

        let unique (name: string) =
            Seq.initInfinite (fun k -> if k = 0 then name else $"{name}.{k}")
            |> Seq.find (fun candidate ->
                (candidate = name || not (Array.contains candidate design.NameList))
                && taken.Add candidate)

        Parameter.Vector(Array.map unique design.NameList)

    /// The name of a parameter that follows the coefficients, in parentheses if a covariate already has it.
    let rec internal besides (design: Design) (name: string) : string =
        if Array.contains name design.NameList then
            besides design $"({name})"
        else
            name

    /// The regression of a response on a design. The parameters are the design's columns, then any dispersion.
    let model (family: Family) (data: RegressionData) : Model =
        let parts = family.Parts
        MeanModel.validate parts data
        let beta = coefficients data.Design

        let phi =
            parts.Dispersion
            |> Option.fold (fun _ dispersion -> Parameter.Scalar(besides data.Design dispersion.Label, 1.0, 0.0)) null

        Model(
            build parts beta phi data
            |> Spec.titled (String.Concat(parts.Name, " regression, ", parts.Link.Name, " link"))
        )
