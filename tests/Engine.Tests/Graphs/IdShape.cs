namespace LHGstore.Engine.Tests.Graphs;

/// <summary>The ways of spreading keys that are known to trouble learned indexes, and a plain one.</summary>
public enum IdShape
{
    Uniform,
    Ascending,
    Descending,
    Clustered,
    Exponential,
    Extreme,
}

internal static class IdShapes
{
    /// <summary>The id at a position in the order of arrival, from <paramref name="min"/> to <paramref name="max"/>.</summary>
    public static long At(this IdShape shape, int position, long min = long.MinValue, long max = long.MaxValue)
    {
        var noise = (long)(Scramble((ulong)position) >> 1);
        return shape switch
        {
            IdShape.Uniform => noise % max,
            IdShape.Ascending => position * 3L,
            IdShape.Descending => (max / 2) - position,
            IdShape.Clustered => ((long)(Scramble((ulong)(noise % 37)) >> 1) % (max / 2)) + (position / 8),
            IdShape.Exponential => (noise % max) >> (position % (int)Math.Log2(max)),
            _ => position % 2 == 0 ? max - (position / 2) : min + (position / 2),
        };
    }

    private static ulong Scramble(ulong value)
    {
        value = (value + 1) * 0x9E3779B97F4A7C15;
        value = (value ^ (value >> 31)) * 0xD6E8FEB86659FD93;
        return value ^ (value >> 29);
    }
}
