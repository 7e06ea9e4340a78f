include client/convert/profiles/Makefile.am
