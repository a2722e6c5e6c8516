// caco_is_compiled gives the answer that is this program's argument, and refuses null: is_compiled 0|1

#include <caco.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    caco_codec *codec;
    int answer = -1;
    if (argc != 2 || caco_codec_new("rs k=10 m=4", &codec) != 0) return 2;
    const int is_right = caco_is_compiled(NULL, &answer) == CACO_ERROR_NULL && answer == -1 &&
                         caco_is_compiled(codec, NULL) == CACO_ERROR_NULL &&
                         caco_is_compiled(codec, &answer) == 0 && answer == atoi(argv[1]);
    caco_codec_free(codec);
    return !is_right;
}
