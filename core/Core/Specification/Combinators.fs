/// Ways to make one model from others.
module internal RbmFunctional.Core.Combinators

open System
open RbmFunctional
open RbmFunctional.Engine

let private totalsOf (piece: Piece) : Partition option =
    piece.Nodes()
    |> Array.tryFind (fun node -> node.Op = Op.Total)
    |> Option.map (fun node -> node.Data :?> Partition)

/// A model over columns; `rows` is needed only if there are none.
let ofColumns (rows: int) (objective: Expr) (equations: Equation[]) : Spec =
    let shape = Piece(0, null, objective, equations)

    let count =
        shape.Roots()
        |> Array.fold (fun sofar root -> Expr.CommonRows(sofar, root.Rows)) rows

    if count = Expr.AnyRows then
        Checks.refuse "The contribution holds no column of data, so the model has no rows."

    let piece = Piece(count, null, objective, equations)
    let groups = totalsOf piece

    if groups.IsSome && not (isNull objective) then
        Checks.refuse "An objective holds a group total of parameters; such totals can be used only in equations."

    { Spec.ofPieces count [| piece |] with
        IsCoupled = groups.IsSome
        Kernel =
            groups
            |> Option.fold (fun _ shared -> Kernel.Clusters shared) Kernel.Independent
    }

let objective (contribution: Expr) : Spec =
    ofColumns Expr.AnyRows contribution [||]

let equations (contributions: Equation[]) : Spec =
    ofColumns Expr.AnyRows null contributions

/// The rows for which `counts` is zero are left out, and the others count that many times more.
let repeat (counts: float[]) (spec: Spec) : Spec =
    { spec with
        Frequency = Some(spec.Frequency |> Option.fold (Array.map2 (*)) counts)
        Simulate = None
        Series = None
    }

let frequency (what: string) (counts: float[]) (spec: Spec) : Spec =
    Checks.rowCount what spec.Observations counts.Length
    Checks.frequencies what spec.Source.Describe counts

    if spec.IsCoupled then
        Checks.refuse "This model's rows depend on each other, so repeat the rows of the data before building it."

    repeat counts spec

let withoutZeros (weights: float[]) (spec: Spec) : Spec =
    if Array.contains 0.0 weights then
        let absent = weights |> Array.map ((=) 0.0)

        { spec with
            Weightless = Some(spec.Weightless |> Option.fold (Array.map2 (||)) absent)
        }
    else
        spec

let areFractional (weights: float[]) : bool =
    weights
    |> Array.exists (fun weight -> abs (weight - round weight) > 1e-7 * weight)

let rec weight (what: string) (weights: float[]) (spec: Spec) : Spec =
    Checks.rowCount what spec.Observations weights.Length
    Checks.weights what spec.Source.Describe weights

    if spec.IsCoupled && Array.contains 0.0 weights then
        Checks.refuse "This model's rows depend on each other, so remove the rows of weight zero before building it."

    { spec with
        Pieces = spec.Pieces |> Array.map (fun piece -> piece.Times(Expr.Shared weights))
        Start =
            match spec.Start with
            | Start.Pilot pilot ->
                Start.Pilot
                    { pilot with
                        Model = weight what (Spec.onPilot pilot weights) pilot.Model
                    }
            | other -> other
        Trials =
            spec.Trials
            |> Option.map (fun trials ->
                { trials with
                    Weights = Column(weights |> Array.mapi (fun i w -> w * trials.Weights[i]), 0.0)
                })
        HasFractionalCounts = spec.HasFractionalCounts || areFractional weights
        Expected = None
        Simulate = None
        Series = None
    }
    |> withoutZeros weights

/// A ridge with no names shrinks the coefficients of the model that it is given to, whatever that later becomes part of.
let penalize (penalty: Penalty) (spec: Spec) : Spec =
    let shrunk (names: string[]) =
        if names.Length > 0 then
            names |> Array.map (fun name -> Spec.find name spec)
        else
            Spec.elementsOf (Array.except spec.Ancillary spec.Parameters)
            |> Array.except spec.Intercepts

    { spec with
        Penalty = spec.Penalty + Penalty { penalty.Terms with Ridges = [] }
        Ridges =
            spec.Ridges
            @ (penalty.Terms.Ridges |> List.map (fun (size, names) -> size, shrunk names))
    }

/// The one setting among those that the parts have.
let private agreed (what: string) (same: 'T -> 'T -> bool) (settings: 'T[]) : 'T option =
    if settings |> Array.exists (fun other -> not (same settings[0] other)) then
        Checks.refuse $"The models have different {what}; give them to the combined model instead."

    Array.tryHead settings

/// Written penalties add. One that is made from the model's derivatives belongs to the whole, and counts once.
let private combinedPenalty (parts: Spec[]) : Penalty =
    let once (multiple: Terms -> float) =
        parts
        |> Array.map (fun part -> multiple part.Penalty.Terms)
        |> Array.filter ((<>) 0.0)
        |> agreed "bias-reducing or Jeffreys penalties" (=)
        |> Option.defaultValue 0.0

    Penalty
        { (parts |> Array.map (fun part -> part.Penalty) |> Array.reduce (+)).Terms with
            BiasReducing = once _.BiasReducing
            Jeffreys = once _.Jeffreys
        }

/// A part's subset confines the bias reduction of that part's parameters only.
let private combinedSubset (parts: Spec[]) : Element[] option =
    let confined, whole = parts |> Array.partition (fun part -> part.Subset.IsSome)

    if confined.Length = 0 then
        None
    else
        Array.collect Spec.elements whole
        |> Array.except (Array.collect Spec.elements confined)
        |> Array.append (confined |> Array.collect (fun part -> part.Subset.Value))
        |> Array.distinct
        |> Some

let private combine (parts: Spec[]) (pieces: Piece[]) : Spec =
    let kernels =
        parts
        |> Array.map (fun part -> part.Kernel)
        |> Array.filter (fun kernel -> not kernel.IsIndependent)

    let source =
        parts
        |> Array.tryFind (fun part -> part.Source.Frame.IsSome)
        |> Option.defaultValue parts[0]
        |> _.Source

    let weightless = parts |> Array.choose (fun part -> part.Weightless)

    { Spec.ofPieces parts[0].Observations pieces with
        Pairing = None
        Weightless =
            if weightless.Length = parts.Length then
                Some(Array.reduce (Array.map2 (&&)) weightless)
                |> Option.filter (Array.contains true)
            else
                None
        HasFractionalCounts = parts |> Array.exists (fun part -> part.HasFractionalCounts)
        Ancillary = parts |> Array.collect (fun part -> part.Ancillary) |> Array.distinct
        Intercepts = parts |> Array.collect (fun part -> part.Intercepts)
        Frequency = parts |> Array.choose (fun part -> part.Frequency) |> agreed "frequencies" (=)
        Kernel =
            kernels
            |> agreed "kinds of dependence" Alignment.sameKernel
            |> Option.defaultValue Kernel.Independent
        Penalty = combinedPenalty parts
        Ridges = parts |> Seq.collect (fun part -> part.Ridges) |> Seq.toList
        Subset = combinedSubset parts
        Bounds = parts |> Seq.collect (fun part -> part.Bounds) |> Seq.toList
        Starts = parts |> Seq.collect (fun part -> part.Starts) |> Seq.toList
        IsCoupled = parts |> Array.exists (fun part -> part.IsCoupled)
        Source =
            { source with
                Title = ""
                Notes =
                    parts
                    |> Seq.collect (fun part -> part.Source.Notes)
                    |> Seq.distinct
                    |> Seq.toList
                Origin = null
            }
    }

let private reshape (first: int) (gradient: Parameter[]) (piece: Piece) : Piece =
    Piece(piece.Rows, piece.Observations, piece.Objective, piece.Equations, FirstEquation = first, Gradient = gradient)

let add (models: Spec[]) : Spec =
    let parts = Alignment.align models |> Array.map (fun part -> part.Aligned)

    let sum =
        parts
        |> Array.collect (fun part -> part.Pieces)
        |> Array.map (fun piece -> reshape piece.FirstEquation piece.Gradient piece)
        |> combine parts

    if parts |> Array.forall (fun part -> part.IsObjective) then
        sum
    elif
        parts
        |> Array.forall (fun part -> not part.IsObjective && part.Equations = parts[0].Equations)
    then
        { sum with
            IsObjective = false
            Equations = parts[0].Equations
            Pairing =
                if parts[0].Parameters = sum.Parameters then
                    parts[0].Pairing
                else
                    None
        }
    else
        Checks.refuse "Models add only if all are objectives, or all have the same number of equations."

/// Among a part's equations, the one that belongs to each of the elements that it is the first to use.
let private ownPairing (own: Parameter[]) (equations: int) (part: Spec) : (Element * int) list =
    let elements = Spec.elementsOf own

    let pairing =
        if part.IsObjective then
            None
        elif own = part.Parameters then
            part.Pairing
        elif
            elements.Length = equations
            && part.Pieces[0].Equations |> Array.sumBy _.Width = equations
        then
            Spec.pair (Spec.equationsNamed (own |> Array.collect _.Names) part.Pieces[0])
        else
            None

    [
        for k in 0 .. min equations elements.Length - 1 -> elements[k], pairing |> Option.fold (fun _ all -> all[k]) k
    ]

/// An objective supplies the equations of those of its parameters that no earlier part uses.
let stack (models: Spec[]) : Spec =
    let aligned = Alignment.align models

    let owns =
        models
        |> Array.mapi (fun place part ->
            Array.except (models[.. place - 1] |> Array.collect _.Parameters) part.Parameters)

    let widths =
        (models, owns)
        ||> Array.map2 (fun part own ->
            if part.IsObjective then
                Array.sumBy (fun (p: Parameter) -> p.Length) own
            else
                part.Equations)

    let firsts, equations =
        Array.mapFold (fun next width -> next, next + width) 0 widths

    if
        models.Length > 1
        && models |> Array.exists (fun part -> Terms.hasAdjustment part.Penalty.Terms)
    then
        Checks.refuse "A part has a bias-reducing or Jeffreys penalty; penalise the stacked model instead."

    let placed (place: int) (part: Alignment.Part) =
        let spec, first = part.Aligned, firsts[place]

        let padded (vector: Expr[]) =
            if vector.Length <> widths[place] then
                vector
            else
                Array.init equations (fun k ->
                    Array.tryItem (k - first) vector |> Option.defaultValue (Expr.Constant 0.0))

        { spec with
            Pieces =
                spec.Pieces
                |> Array.map (fun piece ->
                    reshape
                        (first + piece.FirstEquation)
                        (if spec.IsObjective then owns[place] else piece.Gradient)
                        piece)
            Penalty =
                Penalty
                    { spec.Penalty.Terms with
                        Vectors = List.map padded spec.Penalty.Terms.Vectors
                    }
        }

    let parts = Array.mapi placed aligned
    let whole = combine parts (parts |> Array.collect _.Pieces)

    let paired =
        readOnlyDict
            [
                for place, part in Array.indexed models do
                    for element, k in ownPairing owns[place] widths[place] part -> element, firsts[place] + k
            ]

    let first = models[0]

    // The first stage of an estimator in stages can be solved alone, which also finds any separation in it.
    let complete (_: Spec) (theta: float[]) =
        let known = Layout first.Parameters

        whole.Parameters
        |> Array.collect (fun p ->
            if Array.contains p first.Parameters then
                Array.sub theta (known.OffsetOf p) p.Length
            else
                p.Start)
        |> Some

    { whole with
        IsObjective = false
        Equations = equations
        Pairing =
            if equations = Spec.size whole then
                Spec.elements whole
                |> Array.map (fun element ->
                    if paired.ContainsKey element then
                        Some paired[element]
                    else
                        None)
                |> Spec.pair
            else
                None
        Start =
            if first.Equations = Spec.size first && (models.Length > 1 || first.IsObjective) then
                Start.Pilot
                    {
                        Model = first
                        Rows = aligned[0].Rows
                        Complete = complete
                    }
            elif models.Length = 1 then
                first.Start
            else
                Start.Declared
    }

/// An expression with each element of the parameters exchanged for another expression.
let substitute (replace: Element -> Expr) (expression: Expr) : Expr =
    let exchange (node: Expr) =
        match node.Op with
        | Op.Element ->
            replace
                {
                    Parameter = node.Source
                    Index = int node.Value
                }
        | Op.Dot ->
            let design = Design.Of node

            Array.init design.Width (fun k -> design[k] * replace { Parameter = node.Source; Index = k })
            |> Array.reduce (+)
        | _ -> node

    Listing.Rewrite(ReadOnlySpan [| expression |], Func<Expr, Expr> exchange)[0]

/// The dependence of a model on new data: its parent's, unless that was given for rows which the child does not share.
let private inheritedKernel (parent: Spec) (child: Spec) : Kernel =
    let isRebuilt = child.Parameters <> parent.Parameters

    let hasOwn =
        Smoothing.namesRows child.Kernel
        && (isRebuilt || child.Observations <> parent.Observations)

    if hasOwn && not (parent.Kernel.IsWindows || parent.Kernel.IsOverlapping) then
        child.Kernel
    elif
        child.Observations = parent.Observations
        || not (Smoothing.namesRows parent.Kernel)
    then
        parent.Kernel
    else
        Checks.refuse
            $"The new sample has {child.Observations} rows where the model has {parent.Observations}, so the model's clusters do not fit it."

/// A model on simulated data takes its parent's settings. Its parameters may be fresh ones, in the same order.
let inheriting (parent: Spec) (child: Spec) : Spec =
    let isRebuilt = child.Parameters <> parent.Parameters

    if isRebuilt then
        let names, others = Spec.names parent, Spec.names child

        if
            names.Length <> others.Length
            || (names <> others && Array.sort names = Array.sort others)
        then
            Checks.refuse
                $"The simulated model has the parameters {Checks.quoted others} where the model has {Checks.quoted names}; it must create the same ones in the same order."

    let own: Element -> Element =
        if isRebuilt then
            Spec.placeIn parent >> Array.get (Spec.elements child)
        else
            id

    let rewritten: Expr -> Expr =
        if isRebuilt then
            substitute (own >> fun element -> element.Parameter[element.Index])
        else
            id

    let terms = parent.Penalty.Terms

    // A simulator that rebuilds the model may also repeat its settings, which must not then count twice.
    let isPenalised =
        Terms.hasAdjustment terms || Terms.hasWritten terms || not parent.Ridges.IsEmpty

    { child with
        Kernel = inheritedKernel parent child
        IsLikelihood = child.IsLikelihood || (parent.IsLikelihood && child.IsObjective)
        Source =
            { child.Source with
                Title = parent.Source.Title
            }
        Penalty =
            if isPenalised then
                Penalty
                    { terms with
                        Objectives = List.map rewritten terms.Objectives
                        Vectors = List.map (Array.map rewritten) terms.Vectors
                    }
            else
                child.Penalty
        Ridges =
            if isPenalised then
                parent.Ridges |> List.map (fun (size, elements) -> size, Array.map own elements)
            else
                child.Ridges
        Subset = parent.Subset |> Option.map (Array.map own) |> Option.orElse child.Subset
        Bounds =
            child.Bounds
            @ (parent.Bounds
               |> List.map (fun (element, lower, upper) -> own element, lower, upper))
        Starts =
            child.Starts
            @ (parent.Starts |> List.map (fun (element, value) -> own element, value))
    }
