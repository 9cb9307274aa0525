using System.Net;
using Avro;
using Confluent.SchemaRegistry;
using LHGstore.Worker.Output;
using Polly;
using Polly.Retry;
using AvroSchema = Avro.Schema;
using RegistrySchema = Confluent.SchemaRegistry.Schema;

namespace LHGstore.Worker.Input.Registry;

/// <summary>The registry's answer about one id. With neither part, the messages are JSON.</summary>
internal sealed record WriterSchema(AvroSchema? Avro = null, RejectReason? Problem = null);

/// <summary>Fetches schemas in the background. Only the registry's own "no such schema" is an answer; any other failure is an outage.</summary>
internal sealed class SchemaCache : IDisposable
{
    private const int MaxSchemas = 1000;
    private const int MaxReferences = 100;
    private const int SchemaNotFound = 40403;
    private const int LongestRememberedAbsenceMs = 60_000;

    private readonly Dictionary<int, (Task<WriterSchema> Fetch, long KnownSince)> _schemas = [];
    private readonly CancellationTokenSource _stop = new();
    private readonly CachedSchemaRegistryClient _client;
    private readonly ResiliencePipeline _untilAnswered;
    private readonly string _url;
    private volatile string? _lastFailure;
    private int _awaitedId;

    public SchemaCache(SchemaRegistrySettings settings)
    {
        _url = settings.Url!;
        var config = new SchemaRegistryConfig { Url = _url, RequestTimeoutMs = 10_000, MaxRetries = 1, MaxCachedSchemas = MaxSchemas };
        if (settings.CaFile is not null)
        {
            config.SslCaLocation = settings.CaFile;
        }

        _client = settings.Username is null
            ? new CachedSchemaRegistryClient(config)
            : new CachedSchemaRegistryClient(config, new BasicAuthenticationHeaderValueProvider(settings.Username, settings.Password?.Value));
        _untilAnswered = new ResiliencePipelineBuilder().AddRetry(new RetryStrategyOptions
        {
            ShouldHandle = attempt => ValueTask.FromResult(attempt.Outcome.Exception is not null && !_stop.IsCancellationRequested),
            MaxRetryAttempts = int.MaxValue,
            BackoffType = DelayBackoffType.Exponential,
            UseJitter = true,
            Delay = TimeSpan.FromMilliseconds(100),
            MaxDelay = TimeSpan.FromSeconds(5),
            OnRetry = attempt =>
            {
                _lastFailure = Describe(attempt.Outcome.Exception!);
                return default;
            },
        }).Build();
    }

    public string WaitingFor => $"schema {_awaitedId} from the Schema Registry at {_url}{_lastFailure}";

    /// <summary>The schema, or null while it is being fetched.</summary>
    public WriterSchema? Find(int id)
    {
        if (!_schemas.TryGetValue(id, out var entry) || IsStale(entry.Fetch, entry.KnownSince))
        {
            if (_schemas.Count >= MaxSchemas)
            {
                _schemas.Clear();
            }

            _schemas[id] = entry = (Task.Run(() => _untilAnswered.ExecuteAsync(_ => FetchAsync(id), _stop.Token).AsTask()), 0);
        }

        if (!entry.Fetch.IsCompletedSuccessfully)
        {
            _awaitedId = id;
            return null;
        }

        if (entry.KnownSince == 0)
        {
            _schemas[id] = (entry.Fetch, Environment.TickCount64);
        }

        return entry.Fetch.Result;
    }

    public void Dispose()
    {
        _stop.Cancel();
        _client.Dispose();
    }

    // Garbage can name an id that the registry gives out later.
    private static bool IsStale(Task<WriterSchema> fetch, long since) =>
        since != 0 && fetch.Result.Problem is not null && Environment.TickCount64 - since > LongestRememberedAbsenceMs;

    private static string Describe(Exception failure) => failure switch
    {
        SchemaRegistryException { Status: HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden } =>
            ", which refuses the credentials in Input:SchemaRegistry",
        SchemaRegistryException refusal => $", which answers with HTTP status {(int)refusal.Status}",
        _ => $", which gives no usable answer: {TerminalText.Safe(failure.Message)}",
    };

    private static WriterSchema Refuse(string message) => new(Problem: Reasons.UnknownSchema(message));

    private async ValueTask<WriterSchema> FetchAsync(int id)
    {
        RegistrySchema schema;
        try
        {
            schema = await _client.GetSchemaAsync(id);
        }
        catch (SchemaRegistryException absent) when (absent.ErrorCode == SchemaNotFound)
        {
            return Refuse($"The Schema Registry has no schema {id}.");
        }

        _lastFailure = null;
        try
        {
            return schema.SchemaType switch
            {
                SchemaType.Avro => new WriterSchema(await ParseAsync(schema, new SchemaNames(), [])),
                SchemaType.Json => new WriterSchema(),
                _ => Refuse($"Schema {id} is {schema.SchemaType}. Only Avro and JSON Schema are read."),
            };
        }
        catch (AvroException invalid)
        {
            return Refuse($"Schema {id} cannot be used: {TerminalText.Quote(invalid.Message)}");
        }
    }

    private async Task<AvroSchema> ParseAsync(RegistrySchema schema, SchemaNames names, HashSet<(string, int)> seen)
    {
        foreach (var reference in schema.References ?? [])
        {
            if (seen.Count > MaxReferences)
            {
                throw new AvroException($"over {MaxReferences} references");
            }

            if (seen.Add((reference.Subject, reference.Version)))
            {
                await ParseAsync(await _client.GetRegisteredSchemaAsync(reference.Subject, reference.Version, false), names, seen);
            }
        }

        try
        {
            return AvroSchema.Parse(schema.SchemaString, names) ?? throw new AvroException("its type is unknown");
        }
        catch (Exception invalid) when (invalid is not AvroException)
        {
            // The parser lets its JSON library's exceptions through, and those must not pass for an outage.
            throw new AvroException(invalid.Message, invalid);
        }
    }
}
