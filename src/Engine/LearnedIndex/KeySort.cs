using System.Runtime.CompilerServices;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>Sorts the distinct keys of an array that is about to become a leaf, with their values.</summary>
internal static unsafe class KeySort<TValue>
    where TValue : unmanaged
{
    private const int MostCounted = 256;

    [SkipLocalsInit]
    public static void Copy(int* keys, TValue* values, int count, int* sortedKeys, TValue* sortedValues)
    {
        var hasValues = Line<int, TValue>.ValueBytes > 0;
        if (count > MostCounted)
        {
            new Span<int>(keys, count).CopyTo(new(sortedKeys, count));
            new Span<TValue>(values, hasValues ? count : 0).CopyTo(new(sortedValues, count));
            new Span<int>(sortedKeys, count).Sort(new Span<TValue>(sortedValues, count));
            return;
        }

        // A key's place is the number of smaller keys. Counting them has no branch to mispredict, as a comparison sort has.
        var padded = stackalloc int[MostCounted + 16];
        new Span<int>(keys, count).CopyTo(new(padded, count));
        new Span<int>(padded + count, 16).Fill(int.MaxValue);
        for (var i = 0; i < count; i++)
        {
            var place = 0;
            for (var start = 0; start < count; start += 16)
            {
                place += Lanes.CountLess16(padded + start, keys[i]);
            }

            sortedKeys[place] = keys[i];
            if (hasValues)
            {
                sortedValues[place] = values[i];
            }
        }
    }
}
