namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// One element of a parameter. Settings refer to these, so they mean the same after models are combined.
[<Struct; NoComparison>]
type internal Element = { Parameter: Parameter; Index: int }

/// What the model's author wrote: an objective or equations, over named parameters.
[<NoEquality; NoComparison>]
type internal Contributions =
    {
        Pieces: Piece[]
        /// Zero for contributions that hold no data, and so fit the rows of whatever they are combined with.
        Observations: int
        Parameters: Parameter[]
        /// What stands before the names of some of the parameters.
        Prefixes: (Parameter * string) list
        Equations: int
        IsObjective: bool
        /// Whether a row's contribution reads other rows, so that only whole clusters can be resampled.
        IsCoupled: bool
        /// The sets of fixed effects, in the order in which their levels follow θ.
        Effects: EffectSet[]
        /// The equation that belongs to each element of θ, which a penalty joins and a bound releases; None if in order.
        Pairing: int[] option
        /// The rows of weight zero. They differ from rows of frequency zero, which no other part of a stack uses either.
        Weightless: bool[] option
    }

module internal Element =
    let ofParameters (parameters: Parameter[]) : Element[] =
        parameters
        |> Array.collect (fun parameter -> Array.init parameter.Length (fun k -> { Parameter = parameter; Index = k }))

    let value (element: Element) : Expr = element.Parameter[element.Index]

    let name (element: Element) : string = element.Parameter.Names[element.Index]

    /// The element that an expression is, which must be nothing more.
    let ofExpr (expression: Expr) : Element =
        if expression.Op <> Op.Element then
            Checks.refuse $"{expression} is not a single parameter."

        {
            Parameter = expression.Source
            Index = int expression.Value
        }

    /// A node with the elements of some parameters exchanged for other expressions.
    let exchange (applies: Parameter -> bool) (replace: Element -> Expr) (node: Expr) : Expr =
        if isNull node.Source || not (applies node.Source) then
            node
        elif node.Op = Op.Element then
            replace (ofExpr node)
        else
            let design = Design.Of node
            Expr.Sum(Array.init design.Width (fun k -> design[k] * replace { Parameter = node.Source; Index = k }))

    let substitute (replace: Element -> Expr) (expression: Expr) : Expr =
        Listing.Rewrite(ReadOnlySpan [| expression |], Func<Expr, Expr>(exchange (fun _ -> true) replace))[0]

    let parametersIn (expression: Expr) : Parameter[] =
        Piece(expression.Rows, null, expression, [||]).Parameters() |> Seq.toArray

module internal Contributions =
    let sizeOf (parameters: Parameter[]) : int = parameters |> Array.sumBy _.Length

    let prefixOf (contributions: Contributions) (parameter: Parameter) : string option =
        contributions.Prefixes |> List.tryFind (fst >> (=) parameter) |> Option.map snd

    let namesOf (contributions: Contributions) (parameters: Parameter[]) : string[] =
        parameters
        |> Array.collect (fun parameter ->
            match prefixOf contributions parameter with
            | Some prefix -> parameter.Names |> Array.map (fun name -> $"{prefix}.{name}")
            | None -> parameter.Names)

    /// Gives the parameters that have no equation yet those that are left, in order. None if all are then in order.
    let pair (wanted: int option[]) : int[] option =
        let inOrder = Array.init wanted.Length id
        let free = Collections.Generic.Queue(Array.except (Array.choose id wanted) inOrder)

        Some(wanted |> Array.map (Option.defaultWith free.Dequeue))
        |> Option.filter ((<>) inOrder)

    /// An equation along a covariate belongs to the parameter of that name.
    let pairByName (parameters: Parameter[]) (piece: Piece) : int[] option =
        let labelsOf (equation: Equation) : string[] =
            match equation.Covariates with
            | dot when
                not (isNull dot)
                && dot.Op = Op.Dot
                && (Design.Of dot).NameList.Length = equation.Width
                ->
                (Design.Of dot).NameList
            | _ -> Array.zeroCreate equation.Width

        let labels = Array.collect labelsOf piece.Equations

        let claim (name: string) =
            match Array.IndexOf(labels, name) with
            | -1 -> None
            | place ->
                labels[place] <- null
                Some place

        if labels.Length > 1 && labels.Length = sizeOf parameters then
            parameters |> Array.collect _.Names |> Array.map claim |> pair
        else
            None

    let private effectsIn (pieces: Piece[]) : EffectSet[] =
        let nodes = pieces |> Array.collect _.Nodes()
        let sets = Effects.Among nodes |> Array.map _.Set

        let repeatsObservations (piece: Piece) =
            not (isNull piece.Observations)
            && (Array.distinct piece.Observations).Length < piece.Rows

        let misstates (piece: Piece) (set: EffectSet) =
            let reads (value: Expr) =
                Piece(0, null, value, [||]).Estimates set

            match
                piece.Equations
                |> Array.filter (fun each -> Piece(0, null, null, [| each |]).Estimates set)
            with
            | [||] -> false
            | own -> own.Length > 1 || not (reads own[0].Value)

        if
            sets.Length > 0
            && (Array.exists repeatsObservations pieces
                || nodes |> Array.exists (fun node -> node.Op = Op.Total))
        then
            Checks.refuse "Fixed effects do not go with totals over rows, or with observations of several rows."

        if Seq.allPairs pieces sets |> Seq.exists (fun (piece, set) -> misstates piece set) then
            Checks.refuse
                "Equations with fixed effects need exactly one equation for those effects, which must read them."

        sets

    let ofPieces (observations: int) (pieces: Piece[]) : Contributions =
        Condition.RefuseBranches()

        let parameters =
            pieces |> Seq.collect _.Parameters() |> Linq.Enumerable.Distinct |> Seq.toArray

        Array.Sort(parameters, Comparison(fun (a: Parameter) b -> a.Order.CompareTo b.Order))
        let size, isObjective = sizeOf parameters, not (isNull pieces[0].Objective)

        if size > Limits.Parameters then
            Checks.refuse $"The model has {size} parameters; the limit is {Limits.Parameters}."

        {
            Pieces = pieces
            Observations = observations
            Parameters = parameters
            Prefixes = []
            Equations =
                if isObjective then
                    size
                else
                    pieces[0].Equations |> Array.sumBy _.Width
            IsObjective = isObjective
            IsCoupled = false
            Effects = effectsIn pieces
            Pairing = if size > 1 then pairByName parameters pieces[0] else None
            Weightless = None
        }

    let take (choice: Choice) (contributions: Contributions) : Contributions =
        { contributions with
            Pieces =
                contributions.Pieces
                |> Array.map _.Take(contributions.Observations, choice.Rows, Option.toObj choice.Draws, choice.Taken)
                |> Array.filter (fun piece -> piece.Rows > 0)
            Observations = choice.Rows.Length
            Weightless =
                contributions.Weightless
                |> Option.map (fun absent -> Array.map (Array.get absent) choice.Rows)
        }

    let weight (weights: float[]) (contributions: Contributions) : Contributions =
        { contributions with
            Pieces = contributions.Pieces |> Array.map _.Times(Expr.Shared weights)
            Weightless =
                match contributions.Weightless with
                | same when not (Array.contains 0.0 weights) -> same
                | Some absent -> Some(Array.map2 (fun isAbsent weight -> isAbsent || weight = 0.0) absent weights)
                | None -> Some(Array.map ((=) 0.0) weights)
        }

    let weightlessInAll (parts: Contributions[]) : bool[] option =
        parts
        |> Array.map _.Weightless
        |> Array.reduce (Option.map2 (Array.map2 (&&)))
        |> Option.filter (Array.contains true)

    /// The parts' rows must be aligned, and `pieces` placed among the equations. A parameter keeps its first prefix.
    let combine (parts: Contributions[]) (pieces: Piece[]) : Contributions =
        let prefix (parameter: Parameter) =
            prefixOf (parts |> Array.find (_.Parameters >> Array.contains parameter)) parameter
            |> Option.map (fun found -> parameter, found)

        let whole = ofPieces parts[0].Observations pieces

        { whole with
            Prefixes = whole.Parameters |> Seq.choose prefix |> Seq.toList
            IsCoupled = parts |> Array.exists _.IsCoupled
            Pairing = None
            Weightless = weightlessInAll parts
        }
