namespace RbmFunctional.Engine;

/// <summary>Finds the further levels that the others can stand for, where they are too many for a factorisation to show it.</summary>
internal static class Connections
{
    /// <summary>The random vectors have entries of about one, so a part in the null space is far above this, and a solution's error far below.</summary>
    private const double LeastPart = 1e-4;

    /// <summary>An entry of a null direction below this is a solution's error.</summary>
    private const double LeastMove = 1e-7;

    private const int FirstTrials = 8,
        MostTrials = 64;

    /// <summary>Marks those levels as held, and returns the system without them.</summary>
    /// <param name="gram">ZᵀZ.</param>
    /// <param name="isHeld">The marks, for all levels.</param>
    public static EffectSystem Hold(LevelMatrix gram, bool[] isHeld)
    {
        Incidence z = gram.Incidence;
        IReadOnlyList<Dummies> all = z.Patterns!.Rows.All;
        int[] used =
        [
            .. Enumerable.Range(0, z.Patterns.Count).Where(k => gram.Weights[k] > 0 && all[0].Values?[k] != 0),
        ];
        List<Dummies> further =
        [
            .. all.Where(each => !each.IsOfUnits && !each.IsSlope).Select(each => each.Take(used)),
        ];
        int[] units = Indices.Pick(all[0].Levels, used);
        foreach (Dummies each in further.ToArray())
        {
            if (
                further.Exists(other =>
                    !ReferenceEquals(other, each) && new Partition(other.Levels, z.FurtherCount).IsWithin(each.Levels)
                )
            )
            {
                isHeld.AsSpan(z.FirstFurther + each.Span.Start, each.Span.Count).Fill(true);
                further.RemoveAll(other => ReferenceEquals(other, each));
            }
            else
            {
                HoldOneOfEachGroup(z, units, each, isHeld);
            }
        }

        // Two dimensions are related through their connected groups alone. More, or slopes, can be related in other ways too.
        var random = new Random(1);
        double[] Drawn(int size) => Array.ConvertAll(new double[size], _ => (2 * random.NextDouble()) - 1);
        EffectSystem system = EffectSystem.FindingRedundant(gram, isHeld);
        if (all.Count <= 2)
        {
            // The search below shows whether the iterations converge. Without it, one solution must.
            Checked(system.Solve([Drawn(z.Size)]));
            return system;
        }

        for (int held = 0; ; )
        {
            int trials = Math.Clamp(held, FirstTrials, MostTrials);
            double[][] parts = Checked(
                system.Iteration!.NullParts([.. Enumerable.Range(0, trials).Select(_ => Drawn(z.FurtherCount))])
            );
            int found = HoldPivots(z, parts, isHeld.AsSpan(z.FirstFurther));
            (system, held) = (found == 0 ? system : EffectSystem.FindingRedundant(gram, isHeld), held + found);
            if (found < trials)
            {
                return system;
            }
        }
    }

    private static double[][] Checked(double[][] solutions) =>
        Array.TrueForAll(solutions, each => Vectors.AreFinite(each))
            ? solutions
            : throw new InputException(
                "The iterations for the fixed effects did not converge, because few rows connect their levels. Ask for exact effects, or keep a well connected part of the data."
            );

    /// <summary>A constant can move between the units and the levels of each group that rows connect. The group's last level is held.</summary>
    private static void HoldOneOfEachGroup(Incidence z, int[] units, Dummies levels, bool[] isHeld)
    {
        (int[] parents, int[] firstOfUnit) = (Indices.All(z.FurtherCount), new int[z.UnitCount]);
        Array.Fill(firstOfUnit, -1);
        int RootOf(int level)
        {
            while (parents[level] != level)
            {
                parents[level] = parents[parents[level]];
                level = parents[level];
            }

            return level;
        }

        for (int k = 0; k < units.Length; k++)
        {
            (int unit, int level) = (units[k], levels.Levels[k]);
            firstOfUnit[unit] = firstOfUnit[unit] < 0 ? level : firstOfUnit[unit];
            (int a, int b) = (RootOf(level), RootOf(firstOfUnit[unit]));
            parents[Math.Min(a, b)] = Math.Max(a, b);
        }

        for (int level = levels.Span.Start; level < levels.Span.Start + levels.Span.Count; level++)
        {
            z.Anchors[level] = RootOf(level);
            isHeld[z.FirstFurther + level] |= z.Anchors[level] == level;
        }
    }

    /// <summary>Holds one level for each independent vector, by elimination, and counts them.</summary>
    private static int HoldPivots(Incidence z, double[][] vectors, Span<bool> isHeld)
    {
        List<(int Pivot, double[] Vector)> found = [];
        foreach (double[] vector in vectors)
        {
            int pivot = Enumerable.Range(0, vector.Length).MaxBy(level => Math.Abs(vector[level]));
            if (Math.Abs(vector[pivot]) > LeastPart)
            {
                isHeld[pivot] = true;
                found.Add((pivot, vector));
                foreach (double[] other in vectors.Where(other => other != vector))
                {
                    Vectors.AddScaled(other, -other[pivot] / vector[pivot], vector);
                }
            }
        }

        found.ForEach(each => Remember(z, each.Pivot, each.Vector));
        return found.Count;
    }

    /// <summary>Keeps a null direction for the preconditioner, unless those that it has already cost as much as the matrix itself.</summary>
    private static void Remember(Incidence z, int pivot, double[] vector)
    {
        List<NullDirection> known = z.Patterns!.NullDirections;
        if (known.Sum(each => each.Levels.Length) < z.Cells.Count)
        {
            double[] moves = Array.ConvertAll(vector, entry => entry / vector[pivot]);
            int[] levels =
            [
                .. Enumerable.Range(0, moves.Length).Where(k => k != pivot && Math.Abs(moves[k]) > LeastMove),
            ];
            known.Add(new NullDirection(pivot, levels, Array.ConvertAll(levels, level => moves[level])));
        }
    }
}
