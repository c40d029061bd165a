namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// A model lowered for the engine, in working coordinates in which its covariates are well conditioned. A point has those
/// of θ, and then the levels of any fixed effects. A shorter vector stands for one that ends in zeros.
[<NoEquality; NoComparison>]
type internal Compiled =
    {
        /// On the rows that say something of θ.
        Spec: Spec
        Names: string[]
        Problem: Problem
        Smoothing: Smoothing
        Parameters: Coordinates
        Equations: Coordinates
        /// Why nothing can be estimated, where that is plain before any search.
        Fault: string option
        Lower: float[]
        Upper: float[]
        Constraints: Constraint[]
        Written: (float[] -> Written) option
        Absorbed: Absorbed
        Centring: Centring
        /// The elements of θ that the effects can stand for although conditioning kept them, each with the direction that changes nothing.
        Aliased: (int * float[])[]
        /// The constraints that hold those at zero. Every search starts on them.
        Aliases: ActiveSet
    }

module internal Compiled =
    let private validate (spec: Spec) (names: string[]) (smoothing: Smoothing) : unit =
        if spec.Equations <> names.Length then
            let hint =
                if spec.Equations > names.Length then
                    " To use them all, make it a GMM model first, with Gmm() or Model.gmm."
                else
                    ""

            Checks.refuse
                $"The model has {spec.Equations} equation(s) for {names.Length} parameter(s), {Checks.quoted names}; it needs one for each.{hint}"

        for effects in Option.toList spec.Capabilities.RandomEffects do
            let groups = effects.Integral.Groups

            if groups.Count = 1 then
                Checks.refuse "All rows are in one group, so the data say nothing of the variance between groups."

            // Only a stage that is solved for its starting values has independent rows.
            let isWithin =
                spec.Settings.Kernel.IsIndependent
                || (not smoothing.Keys.IsEmpty
                    && smoothing.Keys |> List.forall (_.Labels >> groups.IsWithin))

            if not isWithin then
                Checks.refuse
                    $"The rows of a group share its random effects, so each group must lie within one cluster. That is not so with {smoothing.Description}."

        if smoothing.Clusters = Some 1 && smoothing.Design.IsSome then
            Checks.refuse
                "All rows that are used lie in one primary unit of the survey, so there is neither a bias adjustment nor a standard error."

        if smoothing.Clusters = Some 1 && Spec.copies spec > 1.0 then
            Checks.refuse (
                "All rows are in a single cluster or window. Their scores sum to zero at the estimate, so e vanishes and "
                + "there is neither a bias adjustment nor a standard error. For one long series or one field, use "
                + "shorter windows, HAC or blocks."
            )

    /// The constraint that keeps a linear function of θ as it is.
    let holding (model: Compiled) (normal: float[]) : Constraint =
        Restraints.edge model.Spec model.Parameters model.Equations -1 "" normal 0.0

    /// The constraint that keeps an element of θ at a value, for this reason.
    let pinning (model: Compiled) (place: int) (reason: string) (value: float) : Constraint =
        Restraints.edge
            model.Spec
            model.Parameters
            model.Equations
            place
            reason
            (Vectors.Unit(model.Names.Length, place, 1.0))
            value

    /// The element of θ that a working coordinate ends with.
    let elementOf (model: Compiled) (coordinate: int) : int =
        if isNull model.Parameters.Kept then
            coordinate
        else
            model.Parameters.Kept[coordinate]

    /// The point of θ, which the levels as given may follow. Those that do not, or are not finite, get their starting values.
    let pointOf (model: Compiled) (given: float[]) : float[] =
        let size = model.Names.Length
        let theta = Vectors.Resized(given, size)

        let levelsOf (each: Arrangement) =
            let shift = Column(model.Centring.Shift theta, 0.0)

            each.Origins
            |> Array.mapi (fun place origin ->
                if origin >= 0 && given.Length > size && Double.IsFinite given[size + origin] then
                    given[size + origin] + shift[place]
                else
                    each.Start[place])

        let withoutAlias (element: int, direction: float[]) (point: float[]) =
            let along (vector: float[]) =
                (model.Parameters.Expand vector)[element]

            Vectors.Plus(point, -along point / along direction, direction)

        match model.Absorbed.Arrangement with
        | Some each -> Array.append (model.Parameters.Reduce theta) (levelsOf each)
        | None -> model.Parameters.Reduce theta
        |> Array.foldBack withoutAlias model.Aliased

    /// θ followed by the levels as given. `absent` is as for `Absorbed.asGiven`.
    let private withLevels
        (absent: float -> float -> float)
        (model: Compiled)
        (theta: float[])
        (levels: float[])
        : float[] =
        match model.Centring.Shift theta with
        | null -> levels
        | shift -> Vectors.Minus(levels, shift)
        |> Absorbed.asGiven absent model.Absorbed
        |> Array.append theta

    let private levelsIn (model: Compiled) (point: float[]) : float[] = point[model.Parameters.Size ..]

    /// What a model's capabilities take. A level whose rows have left the model gets any ordinary value, so that they stay defined.
    let extended (model: Compiled) (theta: float[]) (point: float[]) : float[] =
        let absent (limit: float) (usual: float) =
            if model.Absorbed.Sets.Length > 1 && Double.IsInfinity limit then
                limit
            else
                usual

        withLevels absent model theta (levelsIn model point)

    /// The same for a point of a search.
    let expanded (model: Compiled) (point: float[]) : float[] =
        extended model (model.Parameters.Expand point) point

    /// The same with ±∞ for a level that is fitted perfectly, and NaN for any other that has no estimate.
    let withLimits (model: Compiled) (theta: float[]) (point: float[]) : float[] =
        withLevels (fun limit _ -> limit) model theta (levelsIn model point)

    /// A move of a point, as one of θ and the levels as given.
    let direction (model: Compiled) (move: float[]) : float[] =
        withLevels (fun _ _ -> 0.0) model (model.Parameters.Expand move) (levelsIn model move)

    /// The directions in θ and the levels as given along which the fit does not change.
    let freeDirections (model: Compiled) : float[][] =
        let arrangements = Option.toList model.Absorbed.Arrangement
        let noLevels = Array.zeroCreate (arrangements |> List.sumBy _.Incidence.Size)
        let noTheta = Array.zeroCreate model.Parameters.Size

        [|
            for relation in model.Parameters.Relations -> withLevels (fun _ _ -> 0.0) model relation noLevels
            for _, move in model.Aliased -> direction model move
            for each in arrangements ->
                direction model (Array.append noTheta (each.Incidence.Undetermined(Stream(1L, 0L))))
        |]

    /// Finds the parameters that are aliased with the effects although they are not coefficients, such as a threshold. That
    /// takes a pass over the rows, so it is skipped where there are only coefficients and dispersions.
    let private withAliases (areCovered: Parameter -> bool) (model: Compiled) : Compiled =
        if
            model.Absorbed.Arrangement.IsNone
            || model.Spec.Parameters
               |> Array.forall (fun each -> Double.IsFinite each.Lower || areCovered each)
        then
            model
        else
            let aliased =
                model.Problem.Sum(pointOf model (Spec.roughStart model.Spec), Need.None).Levels.Relations()
                |> Array.map (fun (struct (coordinate, move)) -> elementOf model coordinate, move)

            let atZero (element: int, _: float[]) =
                holding model (Vectors.Unit(model.Names.Length, element, 1.0))

            { model with
                Aliased = aliased
                Aliases = ActiveSet.ofConstraints (List.map atZero (List.ofArray aliased))
            }

    let private faultOf (isUnbalanced: bool) (model: Compiled) : string option =
        if model.Spec.HasEffects && model.Absorbed.Arrangement.IsNone then
            Some
                "Every unit has a single row or is fitted perfectly by its effect, so no row says anything of the other parameters."
        elif isUnbalanced then
            Some
                "The equations and the parameters do not match: the covariates of one side are collinear where those of the other are not."
        elif model.Problem.Size > model.Aliased.Length then
            None
        elif model.Spec.HasEffects then
            Some $"The fixed effects can stand for {Checks.quoted model.Names}, so there is nothing to estimate."
        elif
            model.Spec.Capabilities.Hazards
            |> Option.exists (_.Events >> Array.contains 1.0 >> not)
        then
            Some "No row has an event, so there is nothing to estimate."
        elif model.Spec.Capabilities.Hazards.IsSome then
            Some
                $"The baseline hazard can stand for {Checks.quoted model.Names}, so there is nothing to estimate. A covariate must differ among those who are at risk together, in one stratum."
        else
            Some "Every covariate is zero in every row, so there is nothing to estimate."

    /// `separated` is as for `Fates.decide`. The model may have no parameter, as a pilot of fixed effects alone has none.
    let createWith (conditioned: bool) (separated: (EffectSet * int[]) list) (given: Spec) : Compiled =
        let spec, absorbed = Absorbed.create separated (Spec.effective given)
        let names, layout = Spec.names spec, Spec.layout spec

        let smoothing =
            Smoothing.create spec.Observations spec.Settings.Frequency spec.Settings.Kernel

        validate spec names smoothing

        let lowered =
            spec.Pieces
            |> Array.map (fun piece -> Lowering.Of(piece, layout, spec.IsObjective))

        let lower, upper = Restraints.limits spec names
        let hasWritten = Settings.hasWritten spec.Settings
        let incidence = absorbed.Arrangement |> Option.map _.Incidence

        let plain () =
            let same = Coordinates(layout.Size) in None, struct (lowered, same, same)

        let _, struct (_, rightTried, leftTried) as tried =
            if conditioned && not (Terms.any _.NeedsTheta spec.Settings.Penalty) then
                let centring =
                    defaultArg (incidence |> Option.map (fun z -> Centring.Of(lowered, z))) Centring.None

                Some centring, Coordinates.Condition(Array.map centring.Apply lowered, layout.Size, spec.IsObjective)
            else
                plain ()

        let unbalanced = rightTried.Size <> leftTried.Size

        // A penalty or a bound can tell aliased coefficients apart, so then none is dropped.
        let needsAll (relation: float[]) =
            let isHeld = Restraints.penalised spec
            let size = relation |> Array.map abs |> Array.max

            relation
            |> Seq.indexed
            |> Seq.exists (fun (k, v) ->
                abs v > Tolerances.RelationShare * size
                && (isHeld[k] || Double.IsFinite lower[k] || Double.IsFinite upper[k]))

        let centring, struct (pieces, right, left) =
            if unbalanced || Array.exists needsAll rightTried.Relations then
                plain ()
            else
                tried

        let counts, groups =
            Option.toObj spec.Settings.Frequency, Option.toObj smoothing.Groups

        let model =
            {
                Spec = spec
                Names = names
                Problem =
                    Problem(pieces, right.Size, spec.Observations, counts, groups, Incidence = Option.toObj incidence)
                Smoothing = smoothing
                Parameters = right
                Equations = left
                Fault = None
                Lower = lower
                Upper = upper
                Constraints = Restraints.constraints spec names right left
                Written =
                    if hasWritten then
                        Some(Restraints.written spec names right left)
                    else
                        None
                Absorbed = absorbed
                Centring = defaultArg centring Centring.None
                Aliased = [||]
                Aliases = ActiveSet.empty
            }
            |> withAliases (fun each -> centring.IsSome && Centring.Covers(lowered, layout.OffsetOf each))

        { model with
            Fault = faultOf (unbalanced && not hasWritten) model
        }

    let create (conditioned: bool) (model: Spec) : Compiled =
        if model.Observations > 0 && Spec.size model = 0 then
            Checks.refuse "The contribution depends on no parameter."

        createWith conditioned [] model

    /// Other pieces over the same rows and parameters, as a problem in the model's coordinates.
    let problemOf (model: Compiled) (counts: float[] option) (groups: Partition option) (pieces: Piece[]) : Problem =
        let layout = Spec.layout model.Spec

        let bound =
            pieces
            |> Array.map (fun piece -> model.Centring.Apply(Lowering.Of(piece, layout, model.Spec.IsObjective)))

        let moved = Coordinates.Move(bound, model.Parameters, model.Equations)
        model.Problem.Like(moved, Option.toObj counts, Option.toObj groups)

    /// The same model with some of its levels as coordinates after θ's, so that its j has rows and columns for them.
    let keeping (levels: int[]) (model: Compiled) : Compiled =
        if levels.Length = 0 then
            model
        else
            let problem = model.Problem.Keeping levels

            { model with
                Problem = problem
                Aliases = ActiveSet.resized problem.Size model.Aliases
            }

    /// The number of parameters that are estimated, fixed effects included.
    let freeCount (model: Compiled) : int =
        model.Parameters.Size - model.Aliased.Length
        + (Absorbed.free model.Absorbed).Length

    /// The model averaged over its outcomes at a point, whose j is the expected information; None if it has none there.
    let expected (model: Compiled) (theta: float[]) (point: float[]) : Problem option =
        let weighted (outcome: Spec, chances: float[]) =
            if Array.forall ((=) 1.0) chances then
                outcome.Pieces
            else
                outcome.Pieces |> Array.map _.Times(Expr.Shared chances)

        model.Spec.Capabilities.Outcomes
        |> Option.map (fun outcomes -> outcomes (extended model theta point) |> Seq.toArray)
        |> Option.filter (Array.forall (snd >> Vectors.AreFinite))
        |> Option.map (Array.collect weighted)
        |> Option.map (problemOf model model.Spec.Settings.Frequency model.Smoothing.Groups)

    let isAliased (model: Compiled) (index: int) : bool =
        (not (isNull model.Parameters.Kept)
         && Array.BinarySearch(model.Parameters.Kept, index) < 0)
        || model.Aliased |> Array.exists (fst >> (=) index)

    /// The first constraint that the point lies beyond, by more than rounding.
    let breached (model: Compiled) (working: float[]) : Constraint option =
        model.Constraints
        |> Array.tryFind (fun edge ->
            Vectors.Dot(edge.Normal, working) <
                edge.Limit - Tolerances.Infeasibility * ActiveSet.sizeOfTerms edge working)

    /// The parameters that make up most of a working direction, in the units that `scales` gives to its coordinates.
    let culprits (model: Compiled) (shares: float[]) : string[] =
        let most =
            shares
            |> Array.fold (fun top share -> if abs share > top then abs share else top) 0.0

        Rows.where (fun k -> abs shares[k] >= 0.05 * most) shares.Length
        |> Array.map (fun k -> model.Names[elementOf model k])
