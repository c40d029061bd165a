using System.Diagnostics;

namespace RbmFunctional.Benchmarks;

/// <summary>Warm median times.</summary>
internal static class Clock
{
    /// <summary>The median seconds of each action. They take turns, so that a slow spell of the machine falls on all alike.</summary>
    public static double[] Medians(params Action[] actions)
    {
        Warm(() => Array.ForEach(actions, action => action()));
        List<double>[] times = Array.ConvertAll(actions, _ => new List<double>());
        for (var running = Stopwatch.StartNew(); times[0].Count < 9 || running.Elapsed.TotalSeconds < 2; )
        {
            for (int k = 0; k < actions.Length; k++)
            {
                times[k].Add(Once(actions[k]));
            }
        }

        return Array.ConvertAll(times, each => each.Order().ElementAt(each.Count / 2));
    }

    /// <summary>The runtime takes several seconds to bring all the code of a fit to its last tier.</summary>
    public static void Warm(Action action)
    {
        for (var warming = Stopwatch.StartNew(); warming.Elapsed.TotalSeconds < 5; )
        {
            action();
        }
    }

    public static double Once(Action action)
    {
        long start = Stopwatch.GetTimestamp();
        action();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    public static string Show(double seconds) =>
        seconds < 1e-3 ? $"{seconds * 1e6:G3} µs"
        : seconds < 1 ? $"{seconds * 1e3:G3} ms"
        : $"{seconds:G3} s";
}
