using System.Globalization;

namespace LHGstore.Worker.Settings;

/// <summary>Durations as a number and a unit. .NET's own form is refused, since it reads <c>24:00:00</c> as 24 days.</summary>
internal static class Duration
{
    public const string Expected = "a duration with a unit, such as 500ms, 5s, 1m, 12h or 30d";

    /// <summary>Long enough for any window, and short enough to add to any event's time without overflow.</summary>
    public static readonly TimeSpan Longest = TimeSpan.FromDays(3_650_000);

    private static readonly (string Name, long Ticks)[] Units =
    [
        ("us", TimeSpan.TicksPerMicrosecond),
        ("ms", TimeSpan.TicksPerMillisecond),
        ("s", TimeSpan.TicksPerSecond),
        ("m", TimeSpan.TicksPerMinute),
        ("h", TimeSpan.TicksPerHour),
        ("d", TimeSpan.TicksPerDay),
    ];

    public static bool TryParse(string text, out TimeSpan duration)
    {
        foreach (var (name, ticks) in Units)
        {
            if (text.EndsWith(name, StringComparison.Ordinal)
                && decimal.TryParse(
                    text[..^name.Length], NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out var count)
                && count <= (decimal)Longest.Ticks / ticks)
            {
                duration = TimeSpan.FromTicks((long)(count * ticks));
                return true;
            }
        }

        duration = default;
        return false;
    }

    /// <summary>In the largest unit that divides it.</summary>
    public static string Format(TimeSpan duration)
    {
        var (name, ticks) = Units.LastOrDefault(unit => duration.Ticks % unit.Ticks == 0, Units[0]);
        return string.Create(CultureInfo.InvariantCulture, $"{duration.Ticks / ticks}{name}");
    }
}
